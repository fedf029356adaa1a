-- One row per product with a fare, or with records only: a class that is no longer sold.
with priced as (
    select
        itinerary,
        fare_class,
        pos,
        coalesce(median(fare) filter (where departure_date is null), median(fare)) as typical_fare
    from all_fares
    group by itinerary, fare_class, pos
),

recorded as (
    select
        itinerary,
        fare_class,
        pos
    from reservations
    where booked_on <= $as_of
    union
    select
        itinerary,
        fare_class,
        pos
    from snapshots
    where departure_date - days_before <= $as_of
),

-- Records in a class that was replaced belong to its heir.
bequeathed as (
    select
        priced.itinerary,
        fare_classes.fare_class,
        priced.pos
    from priced
    inner join fare_classes on priced.fare_class = fare_classes.replaced_by
),

orphans as (
    select * from recorded
    except
    select * from bequeathed
)

select
    network_itineraries.network,
    network_itineraries.itinerary,
    coalesce(priced.fare_class, orphans.fare_class) as fare_class,
    coalesce(priced.pos, orphans.pos) as pos,
    coalesce(priced.typical_fare, 0) as typical_fare
from priced
full join orphans
    on
        priced.itinerary = orphans.itinerary
        and priced.fare_class = orphans.fare_class
        and priced.pos = orphans.pos
inner join network_itineraries
    on coalesce(priced.itinerary, orphans.itinerary) = network_itineraries.itinerary
order by all;
