-- The curves of the first and the last selling day of a solve.
select
    leg,
    compartment,
    days_before,
    bid_prices
from run_bid_prices
where solve_id = $solve_id
qualify days_before in (max(days_before) over (), min(days_before) over ())
order by days_before desc;
