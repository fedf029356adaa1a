-- A booking that the file holds twice, id and all, is kept once.
delete from bookings
where rowid in (
    with repeated as (
        select hash(booking_id) as id_hash
        from new_bookings
        where booking_id is not null
        group by id_hash
        having count(*) > 1
    )

    select bookings.rowid
    from bookings
    semi join repeated on hash(bookings.booking_id) = repeated.id_hash
    qualify
        row_number() over (
            partition by
                bookings.booking_id, bookings.departure_date, bookings.itinerary,
                bookings.fare_class, bookings.pos, bookings.booked_on, bookings.cancelled_on,
                bookings.seats, bookings.no_show
            order by bookings.rowid
        ) > 1
);
