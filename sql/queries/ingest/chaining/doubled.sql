-- needs: chained_bookings

-- The other bookings on an itinerary and date that has chained ones.
select count(*) as row_count
from bookings
semi join chained_bookings
    on
        bookings.itinerary = chained_bookings.itinerary
        and bookings.departure_date = chained_bookings.departure_date
where not regexp_matches(coalesce(bookings.booking_id, ''), ' \(trip \d+\)$');
