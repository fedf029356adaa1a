-- How many departures of a network took a booking so many days ahead.
select
    network_itineraries.network,
    bookings.departure_date - bookings.booked_on as days_before,
    count(distinct bookings.departure_date) as departures
from bookings
inner join network_itineraries on bookings.itinerary = network_itineraries.itinerary
where bookings.booked_on <= $as_of and list_contains($networks, network_itineraries.network)
group by all
order by network_itineraries.network;
