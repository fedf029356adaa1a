select
    slot,
    product as place,
    sum(seats)::float as seats
from seen_bookings($as_of)
where no_show
group by all;
