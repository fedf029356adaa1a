-- One row per departure after $as_of that has controls.
select
    run_solves.network,
    run_solves.departure_date,
    run_solves.solve_id,
    run_solves.as_of,
    runs.started_at::date as made_on,
    run_solves.dcp,
    run_solves.fingerprints,
    run_solves.pace
from solves
inner join run_solves on solves.solve_id = run_solves.solve_id
inner join runs on run_solves.run_id = runs.run_id
where solves.departure_date > $as_of;
