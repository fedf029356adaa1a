select distinct status
from bookings
where status is not null;
