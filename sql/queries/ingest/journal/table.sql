insert into load_tables by name
select
    $load_id as load_id,
    $loaded_at as loaded_at,
    $name as table_name,
    $source as files,
    $mode as mode,
    $rows as rows_read,
    $added as added,
    $changed as changed,
    $removed as removed,
    $rebooked as rebooked,
    $set_aside as set_aside,
    $stored as rows_stored,
    $rows_in::blob as rows_in,
    $rows_out::blob as rows_out;
