-- All dates, cut into ranges of about $rows products each.
with dates as (
    select distinct departure_date from solves
    where departure_date > (select coalesce(business_day.as_of, '-infinity') from business_day)
),

starts as (
    select departure_date as first_date
    from dates
    qualify
        row_number() over (order by departure_date)
        % (select greatest($rows // greatest(count(*), 1), 1) from fitted_products) = 0
    union all
    select date '0001-01-01' as first_date
)

select
    first_date,
    coalesce(lead(first_date) over (order by first_date) - 1, date '9999-01-01') as last_date
from starts
order by first_date;
