-- needs: chosen_products, disruptions, flight_dates

-- One row per flight date, product and spell in which it may have taken the passengers of a
-- cancelled flight: the day of the cancellation and the next, on dates up to a week away.
select distinct
    flight_dates.date_id,
    products.product,
    (flight_dates.departure_date - disruptions.cancelled_on)::integer as first_day,
    greatest(first_day - 1, flight_dates.departure_date - $as_of::date, 0)::integer as last_day
from disruptions
inner join chosen_products as products on disruptions.itinerary = products.itinerary
inner join flight_dates
    on
        products.network = flight_dates.network
        and abs(flight_dates.departure_date - products.day_offset - disruptions.departure_date) <= 7
where disruptions.cancelled_on <= least($as_of::date, flight_dates.departure_date)
order by all;
