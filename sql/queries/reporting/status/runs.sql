-- The latest runs, each with the number of flight dates whose controls are its own.
select
    runs.run_id,
    runs.command,
    runs.as_of,
    strftime(runs.started_at, '%Y-%m-%d %H:%M') as started,
    runs.status,
    runs.solved,
    runs.skipped,
    runs.failed,
    (
        select count(*) from solves
        where solves.run_id = runs.run_id
    ) as published
from runs
order by runs.run_id desc
limit 8;
