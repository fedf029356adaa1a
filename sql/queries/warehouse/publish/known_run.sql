-- The run_id of a kept run, if it was published just before its process was killed.
select run_id from runs
where run_key = $run_key;
