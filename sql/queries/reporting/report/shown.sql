-- needs: present_solves

-- One row per flight date in the report: those on sale at the latest run, those restarted since,
-- and the one asked for. When all have flown, it shows them all.
create or replace temporary table shown as
select * from present_solves
qualify is_current or departure_date = $departure or not bool_or(is_current) over ();

select
    shown.solve_id,
    shown.network,
    shown.departure_date,
    shown.seen_on,
    solves.replaced_solve_id,
    solves.run_id,
    solves.as_of,
    solves.dcp,
    solves.horizon,
    solves.detail,
    solves.fan_scenarios,
    solves.scenarios,
    solves.nodes,
    solves.tree_distance,
    solves.expected_revenue,
    solves.cost_in_hand,
    coalesce(networks.label, shown.network) as label,
    sum(run_compartments.capacity)::bigint as capacity,
    sum(run_compartments.booked)::bigint as booked,
    sum(least(run_compartments.expected_load, run_compartments.capacity)) as expected_load,
    coalesce(bool_or(list_contains($legs::varchar[], run_compartments.leg)), true) as has_leg
from shown
inner join solves on shown.solve_id = solves.solve_id
inner join run_compartments on shown.solve_id = run_compartments.solve_id
left join networks on shown.network = networks.network
group by all
order by shown.departure_date, shown.network;
