-- Results. The run_* tables keep every run; the views at the end show what is published now.
-- Long series are lists, which the views unnest. The tables have no indexes, since DuckDB keeps
-- those in memory and every row arrives through one publishing transaction.

-- One row, so that results kept for one warehouse are never published to another of its name.
create table warehouse_identity as
select uuid()::varchar as warehouse_key;

-- One row per run.
create table runs (
    run_id integer not null,
    command varchar not null,  -- optimize or restart
    as_of date,  -- null for a restart, where each departure has its own
    status varchar not null,  -- completed, partly_failed or failed
    solved integer not null,  -- departures, as are the next three
    reused integer not null,  -- of those solved: finished by an earlier, interrupted run
    skipped integer not null,
    failed integer not null,
    started_at timestamp not null,  -- UTC, like all times here
    finished_at timestamp not null,
    seed bigint not null,
    settings json not null,
    code_version varchar not null,
    prefect_run_id varchar not null,
    step_seconds json not null,  -- by step, summed over parallel tasks
    run_key varchar not null  -- names the run until publishing gives it a run_id
);

-- One row per change of what is published: a run's own publishing, or a rollback to it.
create table editions (
    edition integer not null,
    run_id integer not null,
    is_rollback boolean not null,
    made_at timestamp not null
);

-- One row per spell in which a solve was the published one of its departure.
create table publications (
    solve_id bigint not null,
    network varchar not null,
    departure_date date not null,
    from_edition integer not null,
    until_edition integer,  -- the edition that ended the spell; null while it lasts
    replaced_solve_id bigint  -- what was published before the spell
);

-- One row per departure that a run solved.
create table run_solves (
    solve_id bigint not null,
    run_id integer not null,
    network varchar not null,
    departure_date date not null,
    as_of date not null,
    dcp integer not null,  -- the root
    cluster integer not null,
    scenarios integer not null,  -- leaves of the tree
    fan_scenarios integer not null,
    nodes integer not null,
    tree_distance double not null,
    status varchar not null,
    method varchar not null,
    gap double not null,
    expected_revenue double not null,  -- what the bookings to come add
    cost_in_hand double not null,  -- expected refunds and denied boardings of those in hand
    solve_seconds double not null,
    reason varchar not null,  -- why it was due, as a stable name
    detail varchar not null,  -- the same in words
    horizon integer[] not null,  -- days before departure: the as-of day, then each DCP to come
    fingerprints json not null,  -- of each kind of input, to tell when one changes
    pace double[] not null  -- what the drift rule expects: five series end to end
);

-- One row per solve and product.
create table run_products (
    solve_id bigint not null,
    itinerary varchar not null,
    fare_class varchar not null,
    pos varchar not null,
    offered boolean not null,
    booked integer not null,
    protection_level integer not null,
    model_level double not null,
    fare double not null,  -- on the first selling day
    adjusted_fare double not null,
    demand_to_come double not null,  -- expected gross seats, after overrides
    demand_factor double not null,  -- from overrides
    plan_mean float[] not null,  -- the programme's level at each DCP after the root
    plan_q05 float[] not null,
    plan_q50 float[] not null,
    plan_q95 float[] not null
);

-- One row per solve and leg compartment.
create table run_compartments (
    solve_id bigint not null,
    leg varchar not null,
    compartment varchar not null,
    capacity integer not null,
    booked integer not null,
    authorized integer not null,
    expected_load double not null,  -- passengers who show up, under the plan
    shadow_price double not null,  -- the programme's expected worth of one more seat
    band_mean float[] not null,  -- planned net bookings on each day of run_solves.horizon
    band_q05 float[] not null,
    band_q95 float[] not null,
    fare_classes varchar[] not null,  -- those that book into the compartment
    authorizations integer[] not null  -- in the same order
);

-- One row per solve, leg compartment and selling day.
create table run_bid_prices (
    solve_id bigint not null,
    leg varchar not null,
    compartment varchar not null,
    days_before integer not null,
    bid_prices float[] not null  -- at 0, 1, 2, ... net bookings; closed where infinite or absent
);

-- One row per solve. Each list has an entry per node; node 0 is the root.
create table run_trees (
    solve_id bigint not null,
    parent integer[] not null,  -- -1 for the root
    stage integer[] not null,
    probability float[] not null
);

-- One row per solve and fare class. Each list has an entry per node of run_trees.
create table run_class_paths (
    solve_id bigint not null,
    fare_class varchar not null,
    demand float[] not null,  -- bookings in hand plus the demand from the root to the node
    protection_level float[] not null
);

-- One row per solve and override that it applied, from least to most specific.
create table run_overrides (
    solve_id bigint not null,
    precedence integer not null,
    scope varchar not null,
    products varchar[] not null,  -- each as itinerary/fare_class/pos
    demand_factor double,
    min_level integer,
    max_level integer,
    reason varchar not null
);

-- One row per finding, about a run, a network, or a departure.
create table run_alerts (
    run_id integer not null,
    solve_id bigint,  -- null unless it came with a good solve
    network varchar,
    departure_date date,
    severity varchar not null,  -- info, warning or error
    kind varchar not null,
    message varchar not null,
    is_about_fit boolean not null default false
);

-- One row per network: the latest demand model fitted to it. Earlier ones are not kept.
create table fitted_networks (
    network varchar not null,
    run_id integer not null,
    as_of date not null,
    weekday_clusters integer[] not null,  -- Monday first
    dcps integer[] not null
);

-- One row per product of such a network.
create table fitted_products (
    network varchar not null,
    product integer not null,
    itinerary varchar not null,
    fare_class varchar not null,
    pos varchar not null
);

-- One row per past departure of such a network. The lists run in parallel, without zeros.
create table fitted_demand (
    network varchar not null,
    departure_date date not null,
    dcp integer[] not null,
    product integer[] not null,
    observed float[] not null,
    demand float[] not null
);

-- One row per departure with published controls.
create view solves as
select
    run_solves.run_id,
    run_solves.network,
    run_solves.departure_date,
    run_solves.dcp,
    run_solves.cluster,
    run_solves.scenarios,
    run_solves.nodes,
    run_solves.tree_distance,
    run_solves.status,
    run_solves.expected_revenue,
    run_solves.solve_seconds,
    run_solves.cost_in_hand,
    run_solves.as_of,
    run_solves.reason,
    run_solves.detail,
    run_solves.method,
    run_solves.gap,
    run_solves.fan_scenarios,
    run_solves.horizon,
    run_solves.solve_id,
    publications.replaced_solve_id,
    publications.from_edition as edition
from publications
inner join run_solves on publications.solve_id = run_solves.solve_id
where publications.until_edition is null;

-- One row per departure and product.
create view protection_levels as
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
    solves.network
from solves
inner join run_products on solves.solve_id = run_products.solve_id;

-- One row per departure, product and DCP after the root, up to the last before departure.
create view protection_plan as
select
    solves.run_id,
    solves.departure_date,
    (solves.dcp + generate_subscripts(run_products.plan_mean, 1))::integer as dcp,
    run_products.itinerary,
    run_products.fare_class,
    run_products.pos,
    unnest(run_products.plan_mean)::double as mean,
    unnest(run_products.plan_q05)::double as q05,
    unnest(run_products.plan_q50)::double as q50,
    unnest(run_products.plan_q95)::double as q95,
    solves.network
from solves
inner join run_products on solves.solve_id = run_products.solve_id;

-- One row per departure and leg compartment.
create view compartment_limits as
select
    solves.run_id,
    solves.departure_date,
    run_compartments.leg,
    run_compartments.compartment,
    run_compartments.capacity,
    run_compartments.booked,
    run_compartments.authorized,
    run_compartments.expected_load,
    run_compartments.shadow_price,
    solves.network
from solves
inner join run_compartments on solves.solve_id = run_compartments.solve_id;

-- One row per departure, leg compartment and class that books into it.
create view authorizations as
select
    solves.run_id,
    solves.departure_date,
    run_compartments.leg,
    run_compartments.compartment,
    unnest(run_compartments.fare_classes) as fare_class,
    unnest(run_compartments.authorizations) as authorized,
    solves.network
from solves
inner join run_compartments on solves.solve_id = run_compartments.solve_id;

-- One row per departure, selling day, leg compartment and number booked at which it is open.
create view bid_prices as
with seats as (
    select
        solves.run_id,
        solves.departure_date,
        run_bid_prices.days_before,
        run_bid_prices.leg,
        run_bid_prices.compartment,
        (generate_subscripts(run_bid_prices.bid_prices, 1) - 1)::integer as booked,
        unnest(run_bid_prices.bid_prices)::double as bid_price,
        solves.network
    from solves
    inner join run_bid_prices on solves.solve_id = run_bid_prices.solve_id
)

select * from seats
where isfinite(bid_price);

-- One row per departure, leg compartment and day: the as-of day, then each DCP to come.
create view booking_bands as
select
    solves.run_id,
    solves.departure_date,
    run_compartments.leg,
    run_compartments.compartment,
    unnest(solves.horizon) as days_before,
    unnest(run_compartments.band_mean)::double as mean,
    unnest(run_compartments.band_q05)::double as q05,
    unnest(run_compartments.band_q95)::double as q95,
    solves.network
from solves
inner join run_compartments on solves.solve_id = run_compartments.solve_id;

-- One row per departure and product whose level differs from the one published before.
create view level_changes as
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
    solves.edition
from solves
inner join run_products as present on solves.solve_id = present.solve_id
inner join run_products as former
    on
        solves.replaced_solve_id = former.solve_id
        and present.itinerary = former.itinerary
        and present.fare_class = former.fare_class
        and present.pos = former.pos
where present.protection_level != former.protection_level;

-- One row per past departure, interval and product with bookings or demand.
create view demand as
with cells as (
    select
        network,
        departure_date,
        unnest(dcp) as dcp,
        unnest(product) as product,
        unnest(observed)::double as observed,
        unnest(demand)::double as demand
    from fitted_demand
)

select
    cells.departure_date,
    cells.dcp,
    fitted_products.itinerary,
    fitted_products.fare_class,
    fitted_products.pos,
    cells.observed,
    cells.demand,
    cells.network
from cells
inner join fitted_products
    on cells.network = fitted_products.network and cells.product = fitted_products.product;

-- One row per network and weekday.
create view day_clusters as
select
    network,
    generate_subscripts(weekday_clusters, 1)::integer as weekday,
    unnest(weekday_clusters) as cluster
from fitted_networks;

-- One row per finding that still stands: it came with a published solve of a departure still on
-- sale, or with a network's latest fit, or from the latest network-wide run or a later restart.
create view alerts as
with latest as (
    select
        coalesce(max(run_id), 0) as run_id,
        arg_max(as_of, run_id) as as_of
    from runs
    where command = 'optimize'
)

select
    run_alerts.run_id,
    run_alerts.network,
    run_alerts.departure_date,
    run_alerts.severity,
    run_alerts.kind,
    run_alerts.message
from run_alerts
cross join latest
left join solves on run_alerts.solve_id = solves.solve_id
left join fitted_networks
    on
        run_alerts.run_id = fitted_networks.run_id
        and run_alerts.network = fitted_networks.network
where
    case
        when run_alerts.solve_id is not null
            then
                solves.run_id >= latest.run_id
                or solves.departure_date > latest.as_of
        else
            run_alerts.run_id >= latest.run_id
            or (run_alerts.is_about_fit and fitted_networks.run_id is not null)
    end;
