-- needs: fault, itinerary_rows, leg_rows, priced_products

insert into findings
with sizes (table_name, row_count) as (
    values
    ('legs', (select count(*) from leg_rows)),
    ('itineraries', (select count(*) from itinerary_rows)),
    ('fare_classes', (select count(*) from fare_classes)),
    ('fares', (select count(*) from priced_products) + (select count(*) from market_fares))
)

select
    table_name,
    null as row_id,
    fault(
        true, '', '',
        'has no rows; this table is required'
        || if(table_name = 'legs', ' unless flights has some', '')
        || if(table_name = 'fares', ' unless bookings have a fare_paid', '')
    ) as finding
from sizes
-- Restrictions may leave a timetable with nothing to sell.
where row_count = 0 and not (table_name = 'itineraries' and exists (select 1 from restrictions));
