-- needs: booked_dates

-- One row per flight date with single bookings.
select
    network,
    departure_date
from booked_dates
order by network, departure_date;
