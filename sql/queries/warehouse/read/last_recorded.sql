-- The day up to which the feeds reach.
select greatest(
    (select max(bookings.booked_on) from bookings),
    (select max(snapshots.departure_date - snapshots.days_before) from snapshots)
) as last_recorded;
