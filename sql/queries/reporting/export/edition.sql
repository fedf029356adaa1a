-- What is published now: a failed run changes nothing. With its time, an edition tells one
-- warehouse from another.
select
    editions.edition,
    editions.run_id,
    editions.made_at::varchar as published_at
from editions
inner join runs on editions.run_id = runs.run_id
where editions.is_rollback or runs.status != 'failed' or exists (select 1 from solves)
order by editions.is_rollback or runs.status != 'failed' desc, editions.edition desc
limit 1;
