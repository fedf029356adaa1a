-- The seats still to fly on these itineraries, by date.
select
    itinerary,
    (departure_date - date '1970-01-01')::integer as day,
    sum(coalesce(seats, 1)) as seats
from bookings
where
    list_contains($itineraries::varchar[], itinerary)
    and departure_date > $today and cancelled_on is null
group by all;
