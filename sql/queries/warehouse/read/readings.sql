-- needs: network_itineraries

-- One row per flight date and day on which its snapshots were taken, with the sum of its running
-- totals. A product without a row on that day keeps its last.
with seen as (
    select
        departure_date,
        days_before,
        itinerary,
        fare_class,
        pos,
        max(bookings) as bookings
    from snapshots
    where departure_date - days_before <= $as_of
    group by all
),

rises as (
    select
        *,
        bookings - lag(bookings, 1, 0) over (
            partition by departure_date, itinerary, fare_class, pos order by days_before desc
        ) as rise
    from seen
)

select
    network_itineraries.network,
    rises.departure_date,
    rises.days_before,
    max(rises.bookings) as most_seats,
    sum(sum(rises.rise)) over (
        partition by network_itineraries.network, rises.departure_date
        order by rises.days_before desc
    ) as seats
from rises
inner join network_itineraries on rises.itinerary = network_itineraries.itinerary
group by network_itineraries.network, rises.departure_date, rises.days_before
order by network_itineraries.network asc, rises.departure_date asc, rises.days_before desc;
