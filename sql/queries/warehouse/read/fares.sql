-- needs: all_fares, chosen_products, flight_dates

-- The fares of all dates (date_id = -1) and of single ones, each by its steps in order.
select
    products.network,
    coalesce(flight_dates.date_id, -1) as date_id,
    products.product,
    coalesce(fares.from_days_before + products.day_offset, $always) as from_days_before,
    fares.fare,
    coalesce(fares.refund, fares.fare) as refund
from all_fares as fares
inner join chosen_products as products
    on
        fares.itinerary = products.itinerary
        and fares.fare_class = products.fare_class
        and fares.pos = products.pos
left join flight_dates
    on
        products.network = flight_dates.network
        and fares.departure_date + products.day_offset = flight_dates.departure_date
where fares.departure_date is null or flight_dates.date_id is not null
order by products.network asc, date_id asc, from_days_before desc;
