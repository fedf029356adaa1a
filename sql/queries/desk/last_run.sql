select
    run_id,
    solved
from runs
order by run_id desc
limit 1;
