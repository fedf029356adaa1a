-- One row per departure with single bookings.
select distinct
    network_itineraries.network,
    reservations.departure_date
from reservations
inner join network_itineraries on reservations.itinerary = network_itineraries.itinerary
where reservations.booked_on <= $as_of
order by network_itineraries.network, reservations.departure_date;
