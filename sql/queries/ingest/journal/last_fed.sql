-- When a file last brought bookings, segments or snapshots.
select max(loaded_at) as loaded_at
from load_tables
where
    table_name in ('bookings', 'segments', 'snapshots') and mode <> 'skip' and undone_at is null;
