insert into findings
with sizes (table_name, row_count) as (
    values
    ('legs', (select count(*) from legs)),
    ('itineraries', (select count(*) from itineraries)),
    ('fare_classes', (select count(*) from fare_classes)),
    ('fares', (select count(*) from priced_products))
)

select
    table_name,
    null as row_id,
    fault(
        true, '', '',
        'has no rows; this table is required'
        || if(table_name = 'fares', ' unless bookings have a fare_paid', '')
    ) as finding
from sizes
where row_count = 0;
