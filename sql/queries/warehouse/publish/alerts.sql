-- Store the alerts that came without a good solve.
insert into run_alerts by name
select distinct
    *,
    $run_id as run_id
from new_alerts;
