-- One row per leg and date from $first on with controls: the seats that its solve had in hand.
select
    solves.departure_date,
    run_compartments.leg,
    solves.solve_id,
    solves.reason = 'held' as was_held,
    solves.as_of,
    sum(run_compartments.booked)::integer as seats
from solves
inner join run_compartments on solves.solve_id = run_compartments.solve_id
where solves.departure_date >= $first  -- noqa: RF02
group by all;
