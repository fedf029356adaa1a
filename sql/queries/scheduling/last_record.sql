-- The last day up to $as_of of which the feeds have a record.
select greatest(
    (
        select max(bookings.booked_on) from bookings
        where bookings.booked_on <= $as_of
    ),
    (
        select max(snapshots.departure_date - snapshots.days_before) from snapshots
        where snapshots.departure_date - snapshots.days_before <= $as_of
    )
) as last_record;
