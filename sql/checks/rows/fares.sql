insert into findings
select
    'fares' as table_name,
    rowid,
    unnest(found([
        blank('itinerary', itinerary),
        blank('fare_class', fare_class),
        blank('pos', pos),
        blank('fare', fare),
        odd_amount('fare', fare),
        odd_amount('refund', refund),
        fault(refund > fare and fare >= 0, 'refund', refund, 'is more than the fare'),
        odd_days('from_days_before', from_days_before),
        odd_date('departure_date', departure_date),
        fault(
            min(fare) over same_key <> max(fare) over same_key
            or min(coalesce(refund, fare)) over same_key
            <> max(coalesce(refund, fare)) over same_key,
            'fare', fare,
            'conflicts with the fare or refund in another row for this product, day and date'
        ),
        warning(
            'duplicate_rows', rowid > min(rowid) over same_key, 'itinerary', itinerary,
            'duplicate an earlier row; each counts once'
        )
    ])) as finding
from fares
window same_key as (partition by itinerary, fare_class, pos, from_days_before, departure_date);
