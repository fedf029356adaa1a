-- One row: the business day, and the flight dates with controls that had not flown by it.
with marked as (
    select
        solves.network,
        solves.departure_date,
        solves.expected_revenue,
        coalesce(solves.departure_date > business_day.as_of, true) as on_sale
    from solves
    cross join business_day
)

select
    (select business_day.as_of from business_day) as as_of,
    count(*) filter (where on_sale) as flight_dates,
    count(*) filter (where not on_sale) as flown,
    count(distinct network) filter (where on_sale) as networks,
    min(departure_date) filter (where on_sale) as first_date,
    max(departure_date) filter (where on_sale) as last_date,
    sum(expected_revenue) filter (where on_sale) as expected_revenue
from marked;
