-- needs: network_itineraries, reservations

-- How many flight dates of a network took a booking so many days ahead.
select
    network_itineraries.network,
    reservations.departure_date - reservations.booked_on as days_before,
    count(distinct reservations.departure_date) as departures
from reservations
inner join network_itineraries on reservations.itinerary = network_itineraries.itinerary
where
    reservations.booked_on <= $as_of
    and list_contains($networks, network_itineraries.network)
group by all
order by network_itineraries.network;
