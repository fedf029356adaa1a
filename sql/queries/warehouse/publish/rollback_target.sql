-- One row: the edition that a run made, if it is still kept, and the runs that are.
select
    min(edition) filter (where run_id = $run_id) as edition,
    min(run_id) as first_run,
    max(run_id) as last_run
from editions
where not is_rollback;
