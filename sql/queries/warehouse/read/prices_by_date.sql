-- needs: prices_paid

-- One row per product and flight date with a price paid. A date still on sale counts only its
-- recent bookings, since its prices may have moved.
select
    itinerary,
    product,
    departure_date,
    count(*) as bookings,
    avg(ln(fare_paid)) as log_price,
    coalesce(var_pop(ln(fare_paid)), 0) as variance
from prices_paid
where
    fare_paid > 0
    and not is_outlier
    and (departure_date <= $as_of or booked_on > $as_of - $window_days::integer)  -- noqa: RF02
group by itinerary, product, departure_date
order by product, departure_date;
