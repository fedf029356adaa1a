-- One row per combination of keys that a closure, a reading of availability or an override names;
-- '' stands for all.
with observed as (
    select distinct
        fare_class,
        coalesce(itinerary, '') as itinerary,
        coalesce(pos, '') as pos,
        coalesce(leg, '') as leg
    from availability
),

-- Where some readings are more specific than others, the rest hold product by product.
layered as (
    select fare_class
    from observed
    group by fare_class
    having count(distinct [itinerary = '', pos = '', leg = '']) > 1
),

named as (
    select * from observed
    union
    select
        products.fare_class,
        products.itinerary,
        products.pos,
        '' as leg
    from products
    semi join layered on products.fare_class = layered.fare_class
    union
    select
        fare_class,
        coalesce(itinerary, '') as itinerary,
        coalesce(pos, '') as pos,
        coalesce(leg, '') as leg
    from closures
    union
    select
        coalesce(fare_class, '') as fare_class,
        coalesce(itinerary, '') as itinerary,
        coalesce(pos, '') as pos,
        '' as leg
    from overrides
)

select
    *,
    (row_number() over (order by fare_class, itinerary, pos, leg) - 1)::integer as scope
from named;
