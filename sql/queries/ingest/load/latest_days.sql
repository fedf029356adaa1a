-- needs: reached_day, stored_rows

-- The latest day with a booking or a cancellation, in the file and in the table.
with sides as (
    select true as is_given, booked_on, cancelled_on, departure_date from given_rows
    union all
    select false as is_given, booked_on, cancelled_on, departure_date from stored_rows
    where table_name = $name
),

recorded as (
    select
        is_given,
        greatest(booked_on, if(cancelled_on <= departure_date, cancelled_on, null)) as day,
        count(*) as row_count
    from sides
    group by all
)

select
    coalesce(max(day) filter (is_given), date '1980-01-01') as given_day,
    coalesce(max(day) filter (not is_given), date '1980-01-01') as stored_day
from recorded
where day <= reached_day('recorded');
