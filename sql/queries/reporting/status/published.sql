-- One row: the flight dates with controls that had not flown by the latest network-wide run.
with latest as (
    select arg_max(runs.as_of, runs.run_id) as as_of
    from runs
    where runs.command = 'optimize'
),

marked as (
    select
        solves.network,
        solves.departure_date,
        solves.expected_revenue,
        coalesce(solves.departure_date > latest.as_of, true) as on_sale
    from solves
    cross join latest
)

select
    count(*) filter (where on_sale) as flight_dates,
    count(*) filter (where not on_sale) as flown,
    count(distinct network) filter (where on_sale) as networks,
    min(departure_date) filter (where on_sale) as first_date,
    max(departure_date) filter (where on_sale) as last_date,
    sum(expected_revenue) filter (where on_sale) as expected_revenue
from marked;
