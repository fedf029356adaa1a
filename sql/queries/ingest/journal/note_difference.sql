-- The rows that one file moves, except those that go out as often as they come in. They are
-- listed first, so that the join knows their number and does not hold the whole file in memory.
create or replace temporary table differing as
with unbalanced as (
    select row_hash
    from moving_hashes
    group by row_hash
    having sum(direction) <> 0
)

select moving_hashes.*
from moving_hashes
semi join unbalanced on moving_hashes.row_hash = unbalanced.row_hash;

insert into difference by name
select
    moving_rows.*,
    differing.row_hash
from moving_rows
inner join differing
    on moving_rows.direction = differing.direction and moving_rows.row_id = differing.row_id
where moving_rows.table_name = $name
order by moving_rows.row_id;
