-- needs: blank, fault, found, is_count, is_date, odd_count, odd_date, odd_day_count, warning

-- The `where` clause skips valid rows, so that no message is built for millions of them.
insert into findings
select
    'snapshots' as table_name,
    rowid,
    unnest(found([
        blank('departure_date', departure_date),
        blank('days_before', days_before),
        blank('itinerary', itinerary),
        blank('fare_class', fare_class),
        blank('pos', pos),
        blank('bookings', bookings),
        odd_date('departure_date', departure_date),
        odd_day_count('days_before', days_before),
        odd_count('bookings', bookings),
        odd_count('cancellations', cancellations),
        fault(
            cancellations > bookings, 'cancellations', cancellations,
            'is more than the bookings, which must be gross where cancellations are given'
        )
    ])) as finding
from snapshots
where not coalesce(
    itinerary <> '' and fare_class <> '' and pos <> ''
    and is_date(departure_date) and days_before between 0 and 3650 and is_count(bookings)
    and coalesce(is_count(cancellations) and cancellations <= bookings, true),
    false
);

insert into findings
with repeated as (
    select
        departure_date,
        days_before,
        itinerary,
        fare_class,
        pos,
        min(rowid) as first_row,
        min(bookings) <> max(bookings) or min(cancellations) <> max(cancellations) as differs
    from snapshots
    group by departure_date, days_before, itinerary, fare_class, pos
    having count(*) > 1
)

select
    'snapshots' as table_name,
    snapshots.rowid,
    unnest(found([
        fault(
            repeated.differs, 'bookings', snapshots.bookings,
            'conflicts with the totals in another snapshot of this product, departure and day'
        ),
        warning(
            'duplicate_snapshots',
            snapshots.rowid > repeated.first_row
            and snapshots.departure_date - snapshots.days_before <= $seen_until,
            'days_before', snapshots.days_before,
            'duplicate a snapshot that was delivered before; each counts once'
        )
    ])) as finding
from snapshots
inner join repeated
    on
        snapshots.departure_date = repeated.departure_date
        and snapshots.days_before = repeated.days_before
        and snapshots.itinerary = repeated.itinerary
        and snapshots.fare_class = repeated.fare_class
        and snapshots.pos = repeated.pos;
