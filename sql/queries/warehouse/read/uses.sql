-- needs: compartments, products, routes

-- One row per product and leg compartment in which it takes a seat.
with classes as (
    select distinct
        fare_class,
        compartment,
        coalesce(leg, '') as leg
    from fare_classes
)

select
    products.network,
    compartments.compartment_number,
    products.product
from products
inner join routes
    on products.itinerary = routes.itinerary and products.day_offset = routes.day_offset
left join classes as own on products.fare_class = own.fare_class and routes.leg = own.leg
left join classes as usual on products.fare_class = usual.fare_class and usual.leg = ''
inner join compartments
    on
        routes.leg = compartments.leg
        and coalesce(own.compartment, usual.compartment) = compartments.compartment
order by products.network;
