select columns($columns)
from stored_rows
semi join chosen on stored_rows.row_id = chosen.row_id
where stored_rows.table_name = $name
order by stored_rows.row_id;
