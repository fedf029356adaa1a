-- needs: stored_rows, with_fates

-- The latest day with a booking or a cancellation, in the file and in the table.
with days as (
    select
        true as is_given,
        greatest(booked_on, if(cancelled_on <= departure_date, cancelled_on, null)) as day
    from with_fates('given_rows')
    union all
    select
        false as is_given,
        greatest(booked_on, if(cancelled_on <= departure_date, cancelled_on, null)) as day
    from with_fates('stored_rows')
)

select
    coalesce(max(day) filter (is_given), date '1980-01-01') as given_day,
    coalesce(max(day) filter (not is_given), date '1980-01-01') as stored_day
from days;
