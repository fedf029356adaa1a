-- needs: network_itineraries, products

-- One row per network and day on which it took a booking.
select distinct
    network_itineraries.network,
    bookings.booked_on
from bookings
inner join network_itineraries on bookings.itinerary = network_itineraries.itinerary
semi join products on bookings.itinerary = products.itinerary
where bookings.booked_on <= $as_of
order by network_itineraries.network, bookings.booked_on;
