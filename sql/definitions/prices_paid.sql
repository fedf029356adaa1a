-- needs: listed_fares, network_itineraries, reservations

-- One row per booking with a known price, of a product without a listed fare. Free tickets count
-- only if the product has no paid one.
create or replace temporary table prices_paid as
with retired as (
    select fare_class
    from fare_classes
    where replaced_by <> ''
),

paid as (
    select
        reservations.itinerary,
        reservations.fare_class,
        reservations.pos,
        reservations.departure_date,
        reservations.booked_on,
        reservations.fare_paid,
        coalesce(reservations.seats, 1) as seats
    from reservations
    anti join listed_fares as fares
        on
            reservations.itinerary = fares.itinerary
            and reservations.fare_class = fares.fare_class
            and reservations.pos = fares.pos
    anti join retired on reservations.fare_class = retired.fare_class
    where
        reservations.booked_on <= $as_of
        and (
            reservations.fare_paid > 0
            or (reservations.fare_paid = 0 and coalesce(reservations.cancelled_on > $as_of, true))
        )
),

usual as (
    select
        itinerary,
        fare_class,
        pos,
        quantile_disc(fare_paid, 0.5) filter (where fare_paid > 0) as price
    from paid
    group by all
)

select
    paid.*,
    (dense_rank() over (order by paid.itinerary, paid.fare_class, paid.pos) - 1)::integer as product,
    network_itineraries.network,
    coalesce(paid.fare_paid > $outlier_factor * usual.price, false) as is_outlier  -- noqa: RF02
from paid
inner join network_itineraries on paid.itinerary = network_itineraries.itinerary
inner join usual
    on
        paid.itinerary = usual.itinerary
        and paid.fare_class = usual.fare_class
        and paid.pos = usual.pos
where paid.fare_paid > 0 or usual.price is null;
