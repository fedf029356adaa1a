-- One row per leg, date, compartment and run of selling days with the same prices.
copy (
    select
        handed.departure_date,
        curves.leg,
        curves.compartment,
        greatest(handed.departure_date - curves.days_before, handed.first_day) as selling_from,
        least(
            handed.departure_date - curves.days_before + curves.days, handed.first_day + $days
        ) - 1 as selling_until,
        array_to_string(curves.bid_prices, ' ') as bid_prices
    from handed
    inner join run_bid_prices as curves on handed.solve_id = curves.solve_id
    where selling_from <= selling_until
    order by handed.departure_date, curves.leg, curves.compartment, selling_from
) to $path (format parquet);
