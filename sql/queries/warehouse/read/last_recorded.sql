-- needs: reached_day

-- The day up to which the feeds reach, and the last day of any record.
with recorded as (
    select
        booked_on as day,
        count(*) as row_count
    from bookings
    group by booked_on
    union all
    select
        departure_date - days_before as day,
        count(*) as row_count
    from snapshots
    group by day
)

select
    reached_day('recorded') as last_recorded,
    max(day) as last_day
from recorded;
