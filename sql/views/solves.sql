-- One row per departure with published controls.
create or replace view solves as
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

-- One row per network that has been solved. Where two have one label, each adds its key.
create or replace view networks as
select
    network,
    case
        when label is null then network
        when count(*) over (partition by label) > 1 then concat(label, ' [', network, ']')
        else label
    end as label
from fitted_networks;

-- Always one row.
create or replace view business_day as
select
    arg_max(days.as_of, days.edition) as as_of,
    arg_max(days.as_of, days.edition) + 1 as selling_day,
    arg_max(days.run_id, days.edition) as run_id
from business_days as days;
