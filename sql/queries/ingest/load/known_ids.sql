-- needs: segment_id

-- The file's bookings whose id is stored, each with the row that it replaces. Ids get reused: with
-- `has_flown` the stored booking flew before the given one was made, and `is_outlived` is the
-- reverse.
create or replace temporary table pairs as
select
    given_rows.row_id as given_row,
    bookings.rowid as stored_row,
    coalesce(given_rows.itinerary <> bookings.itinerary, false) as is_rerouted,
    coalesce(given_rows.departure_date <> bookings.departure_date, false) as is_redated,
    coalesce(bookings.departure_date < given_rows.booked_on, false)
    and is_redated as has_flown,
    coalesce(given_rows.departure_date < bookings.booked_on, false)
    and is_redated as is_outlived
from bookings
inner join given_rows
    on given_rows.booking_id = if(
        $by_segment,
        segment_id(bookings.booking_id, bookings.itinerary, bookings.departure_date),
        bookings.booking_id
    );

insert into outgoing select stored_row from pairs;

select
    count(*) filter (not has_flown) as known,
    count(*) filter (is_rerouted and not has_flown) as rerouted,
    count(*) filter ((is_rerouted or is_redated) and not has_flown) as rebooked,
    count(*) filter (has_flown) as flown,
    count(*) filter (is_outlived) as outlived
from pairs;
