-- One row per published solve. It `is_current` if it was on sale at the latest run or has been
-- restarted since, and was `seen_on` the last day that a run looked at its bookings.
create or replace temporary view present_solves as
with latest as (
    select
        coalesce(max(runs.run_id), 0) as run_id,
        arg_max(runs.as_of, runs.run_id) as as_of
    from runs
    where
        runs.command = 'optimize'
        and runs.run_id <= (select arg_max(editions.run_id, editions.edition) from editions)
)

select
    solves.*,
    case
        when solves.departure_date > latest.as_of then greatest(solves.as_of, latest.as_of)
        else solves.as_of
    end as seen_on,
    solves.departure_date > latest.as_of or solves.run_id >= latest.run_id as is_current
from solves
cross join latest;
