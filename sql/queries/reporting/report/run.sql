-- The run that the latest edition published, or went back to.
select
    runs.run_id,
    runs.command,
    runs.as_of,
    runs.status,
    runs.solved,
    runs.failed,
    editions.is_rollback,
    editions.made_at
from editions
inner join runs on editions.run_id = runs.run_id
order by editions.edition desc
limit 1;
