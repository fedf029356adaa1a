-- needs: blank, fault, found, is_sound_segment, odd_amount, odd_date

insert into findings
select
    'segments' as table_name,
    rowid,
    unnest(found([
        blank('pnr', pnr),
        blank('departure_date', departure_date),
        blank('leg', leg),
        blank('fare_class', fare_class),
        blank('pos', pos),
        blank('booked_on', booked_on),
        odd_date('departure_date', departure_date),
        odd_date('booked_on', booked_on),
        fault(booked_on > departure_date, 'booked_on', booked_on, 'is after the departure'),
        fault(
            cancelled_on < date '1980-01-01', 'cancelled_on', cancelled_on,
            'is before 1980; leave it blank for a segment that stands'
        ),
        fault(seats not between 1 and 1e6, 'seats', seats, 'is not between 1 and 1,000,000'),
        odd_amount('fare_paid', fare_paid)
    ])) as finding
from segments
where not is_sound_segment(segments);
