-- One row per combination of keys that a closure or an override names; '' stands for all.
with named as (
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
