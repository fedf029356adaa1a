-- One row per leg, date, compartment and run of selling days with the same prices. A solve that is
-- as of a later day than the business day has none for today, so its first ones begin early.
copy (
    with solved as (
        select
            solve_id,
            departure_date,
            as_of,
            coalesce($as_of, as_of) + 1 as first_day
        from solves
        where coalesce(departure_date > $as_of, true)
    )

    select
        solved.departure_date,
        curves.leg,
        curves.compartment,
        if(
            solved.departure_date - curves.days_before = solved.as_of + 1,
            solved.first_day,
            greatest(solved.departure_date - curves.days_before, solved.first_day)
        ) as selling_from,
        least(
            solved.departure_date - curves.days_before + curves.days, solved.first_day + $days
        ) - 1 as selling_until,
        array_to_string(curves.bid_prices, ' ') as bid_prices
    from solved
    inner join run_bid_prices as curves on solved.solve_id = curves.solve_id
    where selling_from <= selling_until
    order by solved.departure_date, curves.leg, curves.compartment, selling_from
) to $path (format parquet);
