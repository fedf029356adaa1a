-- Reused ids. A stored booking that flew before the given one was booked is a different booking.
-- Unpair it, and return it with its date appended to its id, unless the file has that id already.
create or replace temporary table flown as
select
    bookings.rowid as row_id,
    bookings.* replace (bookings.booking_id || ' (' || bookings.departure_date || ')' as booking_id)
from bookings
semi join pairs on bookings.rowid = pairs.stored_row and pairs.has_flown;

delete from pairs
where has_flown;

with kept as (
    select flown.* from flown
    anti join given_rows on flown.booking_id = given_rows.booking_id
)

select columns($columns) from kept
order by row_id;
