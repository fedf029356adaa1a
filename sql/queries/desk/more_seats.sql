-- needs: present_solves

-- The leg compartments on sale in which one more seat is worth most.
select
    present_solves.departure_date,
    run_compartments.leg,
    run_compartments.compartment,
    run_compartments.capacity,
    run_compartments.booked,
    run_compartments.expected_load,
    run_compartments.shadow_price as seat_value
from present_solves
inner join run_compartments on present_solves.solve_id = run_compartments.solve_id
where
    present_solves.is_current
    and present_solves.departure_date between $first and $last
    and run_compartments.capacity > 0
    and run_compartments.shadow_price >= 0.005
order by
    run_compartments.shadow_price desc,
    present_solves.departure_date asc,
    run_compartments.leg asc,
    run_compartments.compartment asc
limit $most;
