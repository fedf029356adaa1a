-- needs: blank, fault, found, is_date, odd_date

-- The `where` clause skips valid rows, so that no message is built for millions of them.
insert into findings
select
    'bookings' as table_name,
    rowid,
    unnest(found([
        blank('departure_date', departure_date),
        blank('itinerary', itinerary),
        blank('fare_class', fare_class),
        blank('pos', pos),
        blank('booked_on', booked_on),
        odd_date('departure_date', departure_date),
        odd_date('booked_on', booked_on),
        fault(booked_on > departure_date, 'booked_on', booked_on, 'is after the departure'),
        fault(
            cancelled_on < date '1980-01-01', 'cancelled_on', cancelled_on,
            'is before 1980; leave it blank for a booking that stands'
        ),
        fault(seats not between 1 and 1e6, 'seats', seats, 'is not between 1 and 1,000,000')
    ])) as finding
from bookings
where not coalesce(
    itinerary <> '' and fare_class <> '' and pos <> ''
    and is_date(departure_date) and is_date(booked_on) and booked_on <= departure_date
    and coalesce(cancelled_on >= date '1980-01-01', true)
    and coalesce(seats, 1) between 1 and 1000000,
    false
);

-- Repeated ids. Grouping by hash first takes far less memory than grouping by id.
insert into findings
with repeated as (
    select hash(booking_id) as id_hash
    from bookings
    where booking_id <> ''
    group by id_hash
    having count(*) > 1
)

select
    'bookings' as table_name,
    bookings.rowid,
    fault(
        true, 'booking_id', bookings.booking_id,
        'is on several rows; give each booking and departure an id of its own'
    ) as finding
from bookings
semi join repeated on hash(bookings.booking_id) = repeated.id_hash
qualify count(*) over (partition by bookings.booking_id) > 1;
