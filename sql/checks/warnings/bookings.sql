-- needs: found, known_day, warning

insert into findings
select
    'bookings' as table_name,
    rowid,
    unnest(found([
        warning(
            'cancelled_before_booked', cancelled_on < booked_on, 'cancelled_on', cancelled_on,
            'are cancelled before they were booked; they count as cancelled on the day of booking'
        ),
        warning(
            'cancelled_after_departure',
            known_day(cancelled_on, departure_date) > departure_date,
            'cancelled_on',
            cancelled_on,
            'are cancelled after departure; they count as no-shows'
        ),
        warning(
            'cancelled_no_show',
            no_show and cancelled_on <= departure_date and departure_date <= $seen_until,
            'cancelled_on', cancelled_on,
            'are both cancelled and no-shows; they count as cancelled'
        )
    ])) as finding
from bookings
where
    booked_on <= $seen_until and cancelled_on <= $seen_until
    and (cancelled_on < booked_on or cancelled_on > departure_date or no_show);
