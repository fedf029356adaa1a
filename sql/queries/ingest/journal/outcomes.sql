insert into load_rows by name
select
    $load_id as load_id,
    $table as table_name,
    *
from outcomes;
