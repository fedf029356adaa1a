-- needs: known_day

-- What a booking inherits from the stored one that it replaces: a cancellation later than its file,
-- the date of a cancellation that the file gives only as a status, and with $is_change its id.
with judged as (
    select
        pairs.given_row,
        known_day(bookings.cancelled_on, bookings.departure_date) as stored_on,
        known_day(given_rows.cancelled_on, given_rows.departure_date) is null
        and coalesce(list_contains($cancelled, given_rows.status), false)
            as is_undated,
        given_rows.cancelled_on is null
        and coalesce(stored_on > $known_until, false) as is_stale,
        coalesce(given_rows.booking_id, if($is_change, bookings.booking_id, null)) as kept_id,
        given_rows.booking_id as given_id,
        given_rows.cancelled_on as given_day,
        case
            when stored_on is not null then stored_on
            when list_contains($cancelled, bookings.status) then null
            else least(greatest($file_day, given_rows.booked_on), given_rows.departure_date)
        end as stored_day
    from pairs
    inner join bookings on pairs.stored_row = bookings.rowid
    inner join given_rows on pairs.given_row = given_rows.row_id
)

select
    given_row,
    kept_id as booking_id,
    if(is_undated or is_stale, stored_day, given_day) as cancelled_on,
    is_stale and not is_undated as is_stale
from judged
where is_undated or is_stale or kept_id is distinct from given_id
qualify row_number() over (partition by given_row) = 1
order by given_row;
