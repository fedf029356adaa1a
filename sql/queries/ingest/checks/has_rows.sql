select exists(select 1 from query_table($name)) as has_rows;
