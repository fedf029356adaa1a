-- The given bookings that had flown before the stored one of their id was made.
select distinct given_rows.row_id
from given_rows
inner join bookings on hash(given_rows.booking_id) = hash(bookings.booking_id)
where
    given_rows.booking_id is not null and given_rows.departure_date < bookings.booked_on
    and given_rows.departure_date < bookings.departure_date;
