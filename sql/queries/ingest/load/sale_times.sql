-- Keep the times of day in `timed` that are not known yet.
insert into sale_times by name
with given as (
    select
        departure_date,
        booked_on,
        reference,
        fare_class,
        pos,
        min(minute) as first_minute,
        max(minute) as last_minute
    from timed
    group by all
)

select
    given.*,
    $load_id as load_id
from given
anti join sale_times
    using (departure_date, booked_on, reference, fare_class, pos, first_minute, last_minute);
