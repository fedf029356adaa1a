-- The product limits that differ from the former ones; with $whole, all. A product that is gone is
-- sent as closed.
copy (
    select present.*
    from read_parquet($products) as present
    anti join (select * from read_parquet($former_products) where not $whole) as former
        using (departure_date, itinerary, fare_class, pos, booking_limit, adjusted_fare)
    union all
    select distinct
        departure_date,
        itinerary,
        fare_class,
        pos,
        0 as booking_limit,
        -1 as adjusted_fare
    from read_parquet($former_products) as former
    anti join read_parquet($products) as present using (departure_date, itinerary, fare_class, pos)
    where coalesce(departure_date > $as_of, true)
) to $path (format parquet);
