-- The last day of which the warehouse holds a booking or a snapshot.
select
    greatest(
        (select max(b.booked_on) from bookings as b),
        (select max(s.departure_date - s.days_before::integer) from snapshots as s)
    ) as last_day;
