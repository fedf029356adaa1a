select
    load_files.table_name,
    load_files.path,
    load_files.name,
    load_files.digest,
    load_files.mode,
    load_tables.load_id is not null and load_tables.undone_at is null as stands
from load_files
left join load_tables
    on load_files.load_id = load_tables.load_id and load_files.table_name = load_tables.table_name
order by load_files.file_number;
