-- One row per departure with single bookings.
select distinct
    network_itineraries.network,
    bookings.departure_date
from bookings
inner join network_itineraries on bookings.itinerary = network_itineraries.itinerary
where bookings.booked_on <= $as_of
order by network_itineraries.network, bookings.departure_date;
