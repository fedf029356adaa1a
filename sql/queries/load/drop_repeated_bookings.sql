-- A booking that the file holds twice, id and all, is kept once.
delete from bookings
where rowid in (
    with repeated as (
        select booking_id
        from new_bookings
        where booking_id is not null
        group by booking_id
        having count(*) > 1
    )

    select bookings.rowid
    from bookings
    semi join repeated on bookings.booking_id = repeated.booking_id
    qualify
        row_number() over (
            partition by
                bookings.booking_id, bookings.departure_date, bookings.itinerary,
                bookings.fare_class, bookings.pos, bookings.booked_on, bookings.cancelled_on,
                bookings.seats, bookings.no_show
            order by bookings.rowid
        ) > 1
);
