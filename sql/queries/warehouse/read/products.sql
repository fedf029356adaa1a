-- needs: products

-- One row per product, in the order of their numbers.
with families as (
    select
        fare_class,
        max(family) as family
    from fare_classes
    group by fare_class
)

select
    products.network,
    products.itinerary,
    products.fare_class,
    products.pos,
    products.typical_fare,
    products.day_offset,
    coalesce(families.family, '') as family
from products
left join families on products.fare_class = families.fare_class
order by products.network, products.product;
