insert into load_files (file_number, load_id, table_name, path, name, digest, mode)
select
    coalesce(max(file_number), 0) + 1 as file_number,
    $load_id as load_id,
    $table as table_name,
    $path as path,
    $name as name,
    $digest as digest,
    $mode as mode
from load_files;
