-- needs: blank, fault, found, is_date, odd_date

insert into findings
select
    'closures' as table_name,
    rowid,
    unnest(found([
        blank('departure_date', departure_date),
        blank('fare_class', fare_class),
        blank('closed_from', closed_from),
        blank('closed_until', closed_until),
        odd_date('departure_date', departure_date),
        odd_date('closed_from', closed_from),
        fault(closed_until < closed_from, 'closed_until', closed_until, 'is before closed_from')
    ])) as finding
from closures
where not coalesce(
    fare_class <> '' and is_date(departure_date) and is_date(closed_from)
    and closed_from <= closed_until,
    false
);
