-- List as outgoing the bookings that lose seats to a file of changes, and return what remains of
-- them.
insert into outgoing select row_id from new_seats;

with remains as (
    select bookings.* replace (new_seats.seats_left as seats), new_seats.row_id
    from bookings
    inner join new_seats on bookings.rowid = new_seats.row_id
    where new_seats.seats_left > 0
)

select columns($columns) from remains
order by row_id;
