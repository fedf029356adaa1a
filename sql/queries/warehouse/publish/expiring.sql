-- The Prefect flow runs of the runs that the next one will push out of the latest $runs.
select runs.prefect_run_id
from runs
semi join editions on runs.run_id = editions.run_id and not editions.is_rollback
where runs.run_id <= (select max(latest.run_id) + 1 - $runs from runs as latest);  -- noqa: RF02
