-- needs: chosen_products, flight_dates, seen_bookings, seen_snapshots

-- One row per network, month and product of the `flight_dates`: the seats held at departure, those
-- flown, and what was paid. The product's usual fare stands in where no price is known.
with held as (
    select
        date_id,
        product,
        seats,
        no_show,
        fare_paid
    from seen_bookings($as_of)
    where cancelled_days_before is null
    union all
    select
        date_id,
        product,
        arg_min(bookings - coalesce(cancellations, 0), days_before) as seats,
        false as no_show,
        null as fare_paid
    from seen_snapshots($as_of)
    group by date_id, product, fare_class
)

select
    flight_dates.network,
    date_trunc('month', flight_dates.departure_date)::date as month,
    held.product,
    sum(if(held.no_show, 0, held.seats))::double as flown,
    sum(held.seats * coalesce(held.fare_paid, products.typical_fare))::double as revenue
from held
inner join flight_dates on held.date_id = flight_dates.date_id
inner join chosen_products as products
    on flight_dates.network = products.network and held.product = products.product
group by all
order by all;
