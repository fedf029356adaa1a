-- needs: segment

select count(*) > 0 as has_segment_ids
from bookings
where contains(booking_id, ' @') and ends_with(booking_id, segment(itinerary, departure_date));
