-- The names that people read.

alter table fitted_networks add column label varchar;

-- One row per network that has been solved. Where two have one label, each adds its key.
create view networks as
select
    network,
    case
        when label is null then network
        when count(*) over (partition by label) > 1 then concat(label, ' [', network, ']')
        else label
    end as label
from fitted_networks;

-- One row per flight date and product. The paper's protection level is an upper bound on net
-- bookings, which analysts call a booking limit.
create or replace view protection_levels as
select
    solves.run_id,
    solves.departure_date,
    solves.dcp,
    run_products.itinerary,
    run_products.fare_class,
    run_products.pos,
    run_products.booked,
    run_products.protection_level,
    run_products.model_level,
    run_products.adjusted_fare,
    run_products.fare,
    run_products.demand_to_come,
    solves.network,
    run_products.protection_level as booking_limit
from solves
inner join run_products on solves.solve_id = run_products.solve_id;

-- One row per flight date and product whose level differs from the one published before.
create or replace view level_changes as
select
    solves.run_id,
    solves.departure_date,
    present.itinerary,
    present.fare_class,
    present.pos,
    present.booked,
    former.protection_level as previous_level,
    present.protection_level,
    present.fare,
    solves.network,
    solves.edition,
    present.protection_level as booking_limit
from solves
inner join run_products as present on solves.solve_id = present.solve_id
inner join run_products as former
    on
        solves.replaced_solve_id = former.solve_id
        and present.itinerary = former.itinerary
        and present.fare_class = former.fare_class
        and present.pos = former.pos
where present.protection_level != former.protection_level;
