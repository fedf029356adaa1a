insert into rows_set_aside by name
select
    $load_id as load_id,
    *
from new_rows_set_aside;
