-- needs: blank, fault, found, odd_date

insert into findings
select
    'departures' as table_name,
    rowid,
    unnest(found([
        blank('departure_date', departure_date),
        odd_date('departure_date', departure_date),
        fault(
            event <> '' and event > min(nullif(event, '')) over same_key, 'event', event,
            'is a second event for this date and leg'
        )
    ])) as finding
from departures
window same_key as (partition by departure_date, coalesce(leg, ''));
