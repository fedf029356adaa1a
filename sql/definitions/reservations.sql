-- One row per status in `bookings`: live, cancelled, no_show or ignored.
create or replace temporary table status_meanings as
select
    unnest($statuses::varchar[]) as status,
    unnest($meanings::varchar[]) as meaning;

-- Systems write a far date, such as 9999-12-31, for none.
create or replace temporary macro known_day(day) as
if(day <= date '2199-12-31', day, null);

-- One row per booking that ever held a seat, with its status turned into cancelled_on and no_show.
-- Whatever counts bookings reads this, and not the table.
create or replace temporary view reservations as
select
    bookings.* exclude (cancelled_on, no_show, status),  -- noqa: RF02
    case
        when statuses.meaning = 'cancelled'
            then coalesce(known_day(bookings.cancelled_on), bookings.booked_on)
        -- Hotels date a no-show as they date a cancellation.
        when statuses.meaning = 'no_show' and bookings.cancelled_on >= bookings.departure_date
            then null
        else bookings.cancelled_on
    end as cancelled_on,
    if(statuses.meaning = 'no_show', true, bookings.no_show) as no_show
from bookings
left join status_meanings as statuses on bookings.status = statuses.status
where coalesce(statuses.meaning, 'live') <> 'ignored';
