-- The limits of edition $edition for the dates after $as_of, into the files $products and $legs.
create or replace temporary table handed as
select
    solve_id,
    departure_date
from publications
where
    from_edition <= $edition
    and coalesce(until_edition > $edition, true)
    and coalesce(departure_date > $as_of, true);

copy (
    select
        handed.departure_date - run_products.day_offset as departure_date,
        run_products.itinerary,
        run_products.fare_class,
        run_products.pos,
        run_products.protection_level as booking_limit,
        run_products.adjusted_fare
    from handed
    inner join run_products on handed.solve_id = run_products.solve_id
    where
        run_products.is_first
        and coalesce(handed.departure_date - run_products.day_offset > $as_of, true)
) to $products (format parquet);

copy (
    select
        handed.departure_date,
        run_compartments.leg,
        run_compartments.compartment,
        unnest(run_compartments.fare_classes) as fare_class,
        run_compartments.capacity,
        run_compartments.authorized,
        unnest(run_compartments.authorizations) as class_authorized
    from handed
    inner join run_compartments on handed.solve_id = run_compartments.solve_id
) to $legs (format parquet);

select count(*) as departures from handed;
