-- Begin a new edition with its business day, and give its number.
insert into editions
select
    coalesce(max(earlier.edition), 0) + 1 as edition,
    $run_id as run_id,
    $is_rollback as is_rollback,
    $made_at as made_at
from editions as earlier;

insert into business_days
select
    max(edition) as edition,
    $made_at as made_at,
    $as_of as as_of,
    $closed_by as run_id,
    $closed_on as closed_on,
    $is_ahead as is_ahead
from editions
returning edition;
