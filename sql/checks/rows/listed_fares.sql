-- needs: blank, fault, found, odd_amount, odd_date, odd_day_count, warning

insert into findings
with fare_rows as (
    select
        'fares' as table_name,
        rowid as row_id,
        *
    from fares
    union all by name
    select
        'market_fares' as table_name,
        rowid as row_id,
        *
    from market_fares
)

select
    table_name,
    row_id,
    unnest(found([
        if(table_name = 'fares', blank('itinerary', itinerary), blank('origin', origin)),
        if(table_name = 'fares', null, blank('destination', destination)),
        blank('fare_class', fare_class),
        blank('pos', pos),
        blank('fare', fare),
        odd_amount('fare', fare),
        odd_amount('refund', refund),
        fault(refund > fare and fare >= 0, 'refund', refund, 'is more than the fare'),
        odd_day_count('from_days_before', from_days_before),
        odd_date('departure_date', departure_date),
        fault(
            min(fare) over same_key <> max(fare) over same_key
            or min(coalesce(refund, fare)) over same_key
            <> max(coalesce(refund, fare)) over same_key,
            'fare', fare,
            'conflicts with the fare or refund in another row for this product, day and date'
        ),
        warning(
            'duplicate_rows', row_id > min(row_id) over same_key,
            if(table_name = 'fares', 'itinerary', 'origin'), coalesce(itinerary, origin),
            'duplicate an earlier row; each counts once'
        )
    ])) as finding
from fare_rows
window same_key as (
    partition by itinerary, origin, destination, fare_class, pos, from_days_before, departure_date
);
