-- Record a run, and give its number.
insert into runs
select
    coalesce(max(earlier.run_id), 0) + 1 as run_id,
    $command as command,
    $as_of as as_of,
    $status as status,
    $solved as solved,
    $reused as reused,
    $skipped as skipped,
    $failed as failed,
    $started_at as started_at,
    $finished_at as finished_at,
    $seed as seed,
    $settings as settings,
    $code_version as code_version,
    $prefect_run_id as prefect_run_id,
    '{}' as step_seconds,
    $run_key as run_key
from runs as earlier;

select max(run_id) as run_id from runs;
