insert into findings
with sizes (table_name, row_count) as (
    values
    ('legs', (select count(*) from legs)),
    ('itineraries', (select count(*) from itineraries)),
    ('fare_classes', (select count(*) from fare_classes)),
    ('fares', (select count(*) from fares))
)

select
    table_name,
    null as row_id,
    fault(true, '', '', 'has no rows; this table is required') as finding
from sizes
where row_count = 0;
