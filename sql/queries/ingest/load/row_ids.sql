select row_id
from stored_rows
where table_name = $name;
