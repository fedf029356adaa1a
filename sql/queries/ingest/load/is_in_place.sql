-- Whether the outgoing rows are the given ones in their order, from the row id $first_row on.
with placed as (
    select
        direction,
        hash(row_id - if(direction = 1, 0, $first_row), row_hash) as placed_hash
    from moving_hashes
)

select coalesce(sum(direction * placed_hash::hugeint), 0) = 0 as is_in_place
from placed;
