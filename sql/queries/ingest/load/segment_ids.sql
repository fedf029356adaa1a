-- needs: segment_id

select coalesce(segment_id(booking_id, itinerary, departure_date), booking_id) as booking_id
from given_rows
order by row_id;
