-- One row per leg and date on sale that had limits and has none now.
copy (
    select distinct
        departure_date,
        leg
    from read_parquet($former_legs) as former
    anti join read_parquet($legs) as present using (departure_date, leg)
    where coalesce(departure_date > $as_of, true)
    order by departure_date, leg
) to $path (format parquet);
