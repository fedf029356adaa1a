-- The bookings in hand at the last count, of the itineraries that leave from $first to $last.
select
    departure_date,
    itinerary,
    fare_class,
    pos,
    booked
from bookings_in_hand
where departure_date between $first and $last;
