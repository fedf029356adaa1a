-- needs: listed_fares, network_itineraries, reservations

-- One row per product with a listed fare that has sold at known prices within $lapse_days: how its
-- last $window_days days of such bookings compare with the fares listed for their dates and days.
with paid as (
    select
        reservations.itinerary,
        reservations.fare_class,
        reservations.pos,
        reservations.departure_date,
        reservations.booked_on,
        reservations.fare_paid
    from reservations
    where
        reservations.fare_paid > 0
        and $as_of - reservations.booked_on between 0 and $lapse_days
),

latest as (
    select
        itinerary,
        fare_class,
        pos,
        max(booked_on) as booked_on
    from paid
    group by all
),

lately as (
    select
        paid.*,
        paid.departure_date - paid.booked_on as days_before,
        row_number() over () as booking
    from paid
    inner join latest
        on
            paid.itinerary = latest.itinerary
            and paid.fare_class = latest.fare_class
            and paid.pos = latest.pos
    where latest.booked_on - paid.booked_on < $window_days  -- noqa: RF02
),

-- Each booking looks for rows of its own date, and for undated ones.
wanted as (
    select
        *,
        unnest([departure_date, null]) as fare_date
    from lately
),

steps as (
    select
        wanted.*,
        fares.fare,
        coalesce(fares.from_days_before, $always) as from_day,
        from_day >= wanted.days_before as begun,
        fares.departure_date is not null as dated
    from wanted
    inner join listed_fares as fares
        on
            wanted.itinerary = fares.itinerary
            and wanted.fare_class = fares.fare_class
            and wanted.pos = fares.pos
            and wanted.fare_date is not distinct from fares.departure_date
),

-- The latest step begun, a dated one first; before any has begun, the earliest.
listed as (
    select
        booking,
        itinerary,
        fare_class,
        pos,
        fare_paid,
        arg_max(fare, (begun, begun and dated, if(begun, -from_day, from_day), dated)) as fare
    from steps
    group by booking, itinerary, fare_class, pos, fare_paid
)

select
    network_itineraries.network,
    concat_ws('/', listed.itinerary, listed.fare_class, listed.pos) as product,
    count(*) as bookings,
    median(listed.fare) as listed_fare,
    median(listed.fare_paid) as paid_fare,
    median(listed.fare / listed.fare_paid) as ratio
from listed
inner join network_itineraries on listed.itinerary = network_itineraries.itinerary
group by network_itineraries.network, product
order by network_itineraries.network asc, bookings desc, product asc;
