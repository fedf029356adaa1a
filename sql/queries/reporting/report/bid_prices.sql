-- A solve's curves on its first selling day, on the day of its next DCP, and on the last day
-- published, which may lie a week beyond that.
with curves as (
    select
        leg,
        compartment,
        days_before - unnest(range(days)) as days_before,
        bid_prices
    from run_bid_prices
    where solve_id = $solve_id and leg = coalesce($leg, leg)
)

select * from curves
qualify days_before in (max(days_before) over (), $next_dcp_day, min(days_before) over ())
order by days_before desc;
