-- A solve's curves on its first selling day, on the day of its next DCP, and on the last day
-- published, which may lie a week beyond that.
select
    leg,
    compartment,
    days_before,
    bid_prices
from run_bid_prices
where solve_id = $solve_id
qualify days_before in (max(days_before) over (), $next_dcp_day, min(days_before) over ())
order by days_before desc;
