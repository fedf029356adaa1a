-- The chosen flight dates' rows of one output view, without the warehouse's own keys.
copy (
    with chosen as (
        select published.*
        from query_table($view) as published
        semi join exported_dates as exported
            on
                published.network = exported.network
                and published.departure_date = exported.departure_date
                and exported.of_products = starts_with($view, 'protection')
        where published.departure_date between $first and $last
    )

    select columns(lambda c: c not in ('horizon', 'solve_id', 'replaced_solve_id', 'edition'))
    from chosen
    order by departure_date, network, columns(*)
) to $path (format parquet);
