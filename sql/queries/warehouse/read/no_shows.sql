-- needs: seen_bookings

-- One row per flight date and product with no-shows.
select
    date_id,
    product as place,
    sum(seats)::float as seats
from seen_bookings($as_of)
where no_show
group by all;
