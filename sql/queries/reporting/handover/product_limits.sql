-- The products and dates whose limit or adjusted fare has changed. One that is gone is closed.
copy (
    with changed as (
        select * from handed
        where solve_id is distinct from former_id
    ),

    present as (
        select
            changed.departure_date - run_products.day_offset as departure_date,
            run_products.itinerary,
            run_products.fare_class,
            run_products.pos,
            run_products.protection_level as booking_limit,
            run_products.adjusted_fare
        from changed
        inner join run_products on changed.solve_id = run_products.solve_id
        where run_products.is_first
    ),

    former as (
        select
            changed.departure_date - run_products.day_offset as departure_date,
            run_products.itinerary,
            run_products.fare_class,
            run_products.pos,
            run_products.protection_level as booking_limit,
            run_products.adjusted_fare
        from changed
        inner join run_products on changed.former_id = run_products.solve_id
        where run_products.is_first
    )

    select
        departure_date,
        itinerary,
        fare_class,
        pos,
        coalesce(present.booking_limit, 0) as booking_limit,
        coalesce(present.adjusted_fare, -1) as adjusted_fare
    from present
    full join former using (departure_date, itinerary, fare_class, pos)
    where
        present.booking_limit is distinct from former.booking_limit
        or present.adjusted_fare is distinct from former.adjusted_fare
) to $path (format parquet);
