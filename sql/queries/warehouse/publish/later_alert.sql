-- Add an alert to the latest run, after it was published. An error marks the run `partly_failed`.
insert into run_alerts by name
select
    max(run_id) as run_id,
    $severity as severity,
    $kind as kind,
    $message as message
from runs
having count(*) > 0;

update runs set status = 'partly_failed'
where
    $severity = 'error'
    and status = 'completed'
    and run_id = (select max(latest.run_id) from runs as latest);
