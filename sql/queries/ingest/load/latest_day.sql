-- needs: stored_rows

-- The latest day on which the table has a booking or a cancellation.
select max(greatest(booked_on, if(cancelled_on <= departure_date, cancelled_on, null))) as latest
from query_table($source)
where table_name = 'bookings';
