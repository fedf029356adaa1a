-- The leg limits that differ from the former ones; with $whole, all. A class that is gone is sent
-- as closed, unless its whole leg is withdrawn.
copy (
    select present.*
    from read_parquet($legs) as present
    anti join (select * from read_parquet($former_legs) where not $whole) as former
        using (departure_date, leg, compartment, fare_class, capacity, authorized, class_authorized)
    union all
    select distinct
        departure_date,
        leg,
        compartment,
        fare_class,
        0 as capacity,
        0 as authorized,
        0 as class_authorized
    from read_parquet($former_legs) as former
    anti join read_parquet($legs) as present using (departure_date, leg, compartment, fare_class)
    semi join read_parquet($legs) as flying using (departure_date, leg)
    order by departure_date, leg, compartment, fare_class
) to $path (format parquet);
