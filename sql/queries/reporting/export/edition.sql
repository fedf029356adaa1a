-- What is published now. With its time, an edition tells one warehouse from another.
select
    edition,
    run_id,
    made_at::varchar as published_at
from editions
order by edition desc
limit 1;
