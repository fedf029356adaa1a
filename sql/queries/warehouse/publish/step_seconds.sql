-- Written last, so that it includes the publishing itself.
update runs set step_seconds = $step_seconds
where run_id = $run_id;
