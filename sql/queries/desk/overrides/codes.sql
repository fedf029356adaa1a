-- needs: listed_fares, routes

-- One row: the codes that an override may name. Each list is narrowed by the keys before it: leg,
-- itinerary, class.
with products as (
    select
        itinerary,
        fare_class,
        pos
    from listed_fares
    union
    select
        itinerary,
        fare_class,
        pos
    from bookings
    where fare_paid is not null
),

seats as (
    select
        products.*,
        routes.leg,
        routes.leg = coalesce($leg, routes.leg) as on_leg,
        on_leg and products.itinerary = coalesce($itinerary, products.itinerary)  -- noqa: RF02
            as in_market
    from products
    inner join routes on products.itinerary = routes.itinerary
),

classes as (
    select arg_max(fare_classes.compartment, coalesce(fare_classes.leg, '')) as compartment
    from fare_classes
    where
        coalesce(fare_classes.leg, '') in ('', $leg)
        and fare_classes.fare_class in (
            select seats.fare_class from seats
            where seats.on_leg
        )
    group by fare_classes.fare_class
)

select
    list(distinct leg) as leg,
    (select list(distinct classes.compartment) from classes) as compartment,
    list(distinct itinerary) filter (on_leg) as itinerary,
    list(distinct fare_class) filter (in_market) as fare_class,
    list(distinct pos) filter (in_market and fare_class = coalesce($fare_class, fare_class)) as pos
from seats;
