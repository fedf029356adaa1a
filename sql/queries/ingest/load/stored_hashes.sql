with picked as (
    select stored_rows.*
    from stored_rows
    semi join chosen on stored_rows.row_id = chosen.row_id
    where stored_rows.table_name = $name
)

select
    row_id,
    hash(unpack(columns($columns))) as row_hash
from picked;
