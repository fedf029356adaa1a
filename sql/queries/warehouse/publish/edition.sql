-- Begin a new edition, and give its number.
insert into editions
select
    coalesce(max(earlier.edition), 0) + 1 as edition,
    $run_id as run_id,
    $is_rollback as is_rollback,
    $made_at as made_at
from editions as earlier
returning edition;
