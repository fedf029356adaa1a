-- One row per departure and day on which its snapshots were taken.
select
    network_itineraries.network,
    snapshots.departure_date,
    snapshots.days_before,
    max(snapshots.bookings) as most_seats
from snapshots
inner join network_itineraries on snapshots.itinerary = network_itineraries.itinerary
where snapshots.departure_date - snapshots.days_before <= $as_of
group by all
order by network_itineraries.network;
