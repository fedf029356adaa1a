update load_tables
set undone_at = $undone_at, rows_in = null, rows_out = null
where load_id = $load_id;

delete from sale_times
where load_id = $load_id;

delete from load_dialects
where load_id = $load_id;
