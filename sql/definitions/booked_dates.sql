-- needs: network_itineraries, reservations, route_days

-- One row per flight date with single bookings.
create or replace temporary table booked_dates as
select distinct
    network_itineraries.network,
    reservations.departure_date + route_days.day_offset as departure_date
from reservations
inner join network_itineraries on reservations.itinerary = network_itineraries.itinerary
inner join route_days on reservations.itinerary = route_days.itinerary
where reservations.booked_on <= $as_of;
