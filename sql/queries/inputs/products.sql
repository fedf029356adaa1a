-- One row per product with a fare, or with records only: a class that is no longer sold.
with priced as (
    select
        itinerary,
        fare_class,
        pos,
        coalesce(median(fare) filter (where departure_date is null), median(fare)) as typical_fare
    from fares
    group by itinerary, fare_class, pos
),

recorded as (
    select
        itinerary,
        fare_class,
        pos
    from bookings
    where booked_on <= $as_of
    union
    select
        itinerary,
        fare_class,
        pos
    from snapshots
    where departure_date - days_before <= $as_of
)

select
    network_itineraries.network,
    network_itineraries.itinerary,
    coalesce(priced.fare_class, recorded.fare_class) as fare_class,
    coalesce(priced.pos, recorded.pos) as pos,
    coalesce(priced.typical_fare, 0) as typical_fare
from priced
full join recorded
    on
        priced.itinerary = recorded.itinerary
        and priced.fare_class = recorded.fare_class
        and priced.pos = recorded.pos
inner join network_itineraries
    on coalesce(priced.itinerary, recorded.itinerary) = network_itineraries.itinerary
order by all;
