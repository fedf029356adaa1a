-- needs: chained_bookings

-- List the stale chained bookings as outgoing, and return the new ones.
create or replace temporary table stored_trips as
select chained_bookings.*
from chained_bookings
semi join changed_pnrs on chained_bookings.pnr = changed_pnrs.pnr;

create or replace temporary macro trip(booking) as
(
    booking.booking_id, booking.departure_date, booking.itinerary, booking.fare_class, booking.pos,
    booking.booked_on, booking.cancelled_on, booking.seats, booking.no_show, booking.fare_paid,
    booking.status
);

insert into outgoing
select stored_trips.row_id
from stored_trips
anti join trips on hash(trip(stored_trips)) = hash(trip(trips));  -- noqa: RF02

select trips.*
from trips
anti join stored_trips on hash(trip(stored_trips)) = hash(trip(trips))  -- noqa: RF02
order by trips.booking_id;
