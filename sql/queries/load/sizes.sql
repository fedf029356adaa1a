-- Rows are appended in order, so the last row ids are those of the rows just loaded.
select
    'legs' as table_name,
    count(*) as row_count,
    max(rowid) as last_row
from legs
union all
select
    'itineraries' as table_name,
    count(*) as row_count,
    max(rowid) as last_row
from itineraries
union all
select
    'fare_classes' as table_name,
    count(*) as row_count,
    max(rowid) as last_row
from fare_classes
union all
select
    'fares' as table_name,
    count(*) as row_count,
    max(rowid) as last_row
from fares
union all
select
    'dcps' as table_name,
    count(*) as row_count,
    max(rowid) as last_row
from dcps
union all
select
    'departures' as table_name,
    count(*) as row_count,
    max(rowid) as last_row
from departures
union all
select
    'bookings' as table_name,
    count(*) as row_count,
    max(rowid) as last_row
from bookings
union all
select
    'snapshots' as table_name,
    count(*) as row_count,
    max(rowid) as last_row
from snapshots
union all
select
    'closures' as table_name,
    count(*) as row_count,
    max(rowid) as last_row
from closures
union all
select
    'scenarios' as table_name,
    count(*) as row_count,
    max(rowid) as last_row
from scenarios
union all
select
    'overrides' as table_name,
    count(*) as row_count,
    max(rowid) as last_row
from overrides;
