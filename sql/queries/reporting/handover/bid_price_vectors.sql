-- One row per leg, date, compartment and run of selling days with the same prices. As in
-- `curves_on`, a solve's first prices also serve earlier days, and its last ones later days.
copy (
    with solved as (
        select
            solves.solve_id,
            solves.departure_date,
            coalesce($as_of, solves.as_of) + 1 as first_day,
            least(first_day + $days - 1, solves.departure_date) as last_day,
            max(run_bid_prices.days_before) as first_curve,
            min(run_bid_prices.days_before) as last_curve
        from solves
        inner join run_bid_prices on solves.solve_id = run_bid_prices.solve_id
        where coalesce(solves.departure_date > $as_of, true)
        group by solves.solve_id, solves.departure_date, solves.as_of
    )

    select
        solved.departure_date,
        curves.leg,
        curves.compartment,
        if(
            curves.days_before = solved.first_curve,
            solved.first_day,
            greatest(solved.departure_date - curves.days_before, solved.first_day)
        ) as selling_from,
        if(
            curves.days_before = solved.last_curve,
            solved.last_day,
            least(solved.departure_date - curves.days_before + curves.days - 1, solved.last_day)
        ) as selling_until,
        array_to_string(curves.bid_prices, ' ') as bid_prices
    from solved
    inner join run_bid_prices as curves on solved.solve_id = curves.solve_id
    where selling_from <= selling_until
    order by solved.departure_date, curves.leg, curves.compartment, selling_from
) to $path (format parquet);
