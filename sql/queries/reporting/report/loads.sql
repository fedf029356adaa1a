-- One row per leg compartment with seats, for those expected to be fullest; lists run by date.
select
    run_compartments.leg,
    run_compartments.compartment,
    list(shown.solve_id order by shown.departure_date) as solve_id,
    list(shown.departure_date order by shown.departure_date) as departure_date,
    list(
        round(run_compartments.expected_load / run_compartments.capacity, 3)
        order by shown.departure_date
    ) as load_factor,
    count(*) over () as total
from shown
inner join run_compartments on shown.solve_id = run_compartments.solve_id
where run_compartments.capacity > 0
group by run_compartments.leg, run_compartments.compartment
order by
    sum(run_compartments.expected_load) / sum(run_compartments.capacity) desc,
    run_compartments.leg asc,
    run_compartments.compartment asc
limit $most;
