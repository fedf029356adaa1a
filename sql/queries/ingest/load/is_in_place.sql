-- Whether the outgoing rows are the given ones in their order, from the row id $first_row on.
with hashed as (
    select
        direction,
        hash(row_id - if(direction = 1, 0, $first_row), unpack(columns($columns))) as row_hash
    from moving_rows
    where table_name = $name
)

-- DuckDB's hash does not mix in its last argument, so changes could cancel out without a second.
select coalesce(sum(direction * hash(row_hash)::hugeint), 0) = 0 as is_in_place
from hashed;
