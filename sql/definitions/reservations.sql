-- needs: known_day

-- One row per status in `bookings`: live, cancelled, no_show or ignored.
create or replace temporary table status_meanings as
select
    unnest($statuses::varchar[]) as status,
    unnest($meanings::varchar[]) as meaning;

-- One row per booking that ever held a seat, with its status turned into cancelled_on and no_show.
-- Whatever counts bookings reads this, and not the table.
create or replace temporary view reservations as
select
    bookings.* exclude (cancelled_on, no_show, status),  -- noqa: RF02
    case
        when statuses.meaning = 'cancelled'
            then coalesce(
                known_day(bookings.cancelled_on, bookings.departure_date), bookings.booked_on
            )
        -- Hotels date a no-show as they date a cancellation.
        when statuses.meaning = 'no_show' and bookings.cancelled_on >= bookings.departure_date
            then null
        else known_day(bookings.cancelled_on, bookings.departure_date)
    end as cancelled_on,
    if(statuses.meaning = 'no_show', true, bookings.no_show) as no_show
from bookings
left join status_meanings as statuses on bookings.status = statuses.status
where coalesce(statuses.meaning, 'live') <> 'ignored';
