-- The product limits that differ from the former ones; with $whole, all. A product that is gone is
-- sent as closed.
create or replace temporary macro limits_digest(files) as table
select
    departure_date,
    sum(hash(hash(itinerary, fare_class, pos, booking_limit, adjusted_fare))) as digest
from read_parquet(files)
group by departure_date;

-- Most dates are as they were, and comparing all their rows would take much memory.
create or replace temporary table changed_dates as
select departure_date
from limits_digest($products) as present
full join limits_digest($former_products) as former using (departure_date)
where $whole or present.digest is distinct from former.digest;

copy (
    with present as not materialized (
        select * from read_parquet($products) semi join changed_dates using (departure_date)
    ),

    former as not materialized (
        select * from read_parquet($former_products) semi join changed_dates using (departure_date)
    )

    select present.*
    from present
    anti join (select * from former where not $whole) as held
        using (departure_date, itinerary, fare_class, pos, booking_limit, adjusted_fare)
    union all
    select distinct
        departure_date,
        itinerary,
        fare_class,
        pos,
        0 as booking_limit,
        -1 as adjusted_fare
    from former
    anti join present using (departure_date, itinerary, fare_class, pos)
    where coalesce(departure_date > $as_of, true)
) to $path (format parquet);
