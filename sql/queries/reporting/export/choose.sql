-- One row per flight date whose controls differ from those of edition $since; 0 gives them all.
-- A flight date is sent whole, since a bid price that is absent means closed.
create or replace temporary table exported as
with pairs as (
    select
        solves.network,
        solves.departure_date,
        solves.solve_id,
        publications.solve_id as former_id
    from solves
    left join publications
        on
            solves.network = publications.network
            and solves.departure_date = publications.departure_date
            and $since >= publications.from_edition
            and $since < publications.until_edition
    where solves.edition > $since
),

compared as (
    select unnest([solve_id, former_id]) as solve_id
    from pairs
    where former_id is not null
),

control_rows as (
    select
        solve_id,
        hash(itinerary, fare_class, pos, protection_level, adjusted_fare) as digest
    from run_products
    union all
    select
        solve_id,
        hash(leg, compartment, capacity, authorized, fare_classes, authorizations) as digest
    from run_compartments
    union all
    select
        solve_id,
        hash(leg, compartment, days_before, days, bid_prices) as digest
    from run_bid_prices
),

digests as (
    select
        control_rows.solve_id,
        sum(control_rows.digest) as digest
    from control_rows
    semi join compared on control_rows.solve_id = compared.solve_id
    group by control_rows.solve_id
)

select
    pairs.network,
    pairs.departure_date,
    pairs.solve_id
from pairs
left join digests as present on pairs.solve_id = present.solve_id
left join digests as former on pairs.former_id = former.solve_id
where former.digest is null or former.digest != present.digest;

-- The rows of products carry their itinerary's date, which lies earlier if no leg flies on it.
create or replace temporary table exported_dates as
select
    network,
    departure_date,
    false as of_products
from exported
union
select
    exported.network,
    exported.departure_date - run_products.day_offset as departure_date,
    true as of_products
from exported
inner join run_products on exported.solve_id = run_products.solve_id
where run_products.is_first;

select count(*) as departures from exported;
