-- needs: departure_key, products, reservations

-- One row per network and date being read, numbered from 0 in the order of the lists. Snapshots
-- start from nothing `empty_until` days before departure.
create or replace temporary table flight_dates as
select
    unnest(range(len($dates::date[])))::integer as date_id,
    unnest($date_networks::integer[]) as network,
    unnest($dates::date[]) as departure_date,
    unnest($from_snapshots::boolean[]) as from_snapshots,
    unnest($empty_until::integer[]) as empty_until;

-- One row per network and day whose snapshots are not read.
create or replace temporary table odd_days as
select
    unnest($odd_day_networks::integer[]) as network,
    unnest($odd_days::date[]) as day;

-- The products of the networks being read.
create or replace temporary table chosen_products as
select * from products
where network in (select unnest($networks::integer[]));

-- One row per product and class whose records it holds: its own, and any that it replaced.
create or replace temporary view sold_as as
select * from chosen_products
union
select products.* replace (fare_classes.fare_class as fare_class)
from chosen_products as products
inner join fare_classes on products.fare_class = fare_classes.replaced_by
anti join chosen_products as own
    on
        products.itinerary = own.itinerary
        and fare_classes.fare_class = own.fare_class
        and products.pos = own.pos;

-- One row per single booking of the `flight_dates`, as it stood on the as-of day. One
-- cancelled before it was made is cancelled on the day it was made; one cancelled after departure
-- held its seat and did not come. Days count from the date of the seats.
create or replace temporary macro seen_bookings(as_of) as table
    with seen as (
        select
            *,
            case when cancelled_on <= as_of then cancelled_on end as known_cancelled_on
        from reservations
        where booked_on <= as_of
    )

    select
        flight_dates.date_id,
        flight_dates.network,
        products.product,
        products.stride,
        seen.booking_id,
        seen.departure_date,
        seen.itinerary,
        seen.fare_class,
        seen.pos,
        seen.booked_on,
        seen.fare_paid,
        flight_dates.departure_date - seen.booked_on as booked_days_before,
        case
            when seen.known_cancelled_on <= seen.departure_date
                then flight_dates.departure_date - greatest(seen.known_cancelled_on, seen.booked_on)
        end as cancelled_days_before,
        coalesce(seen.seats, 1) as seats,
        seen.departure_date <= as_of  -- noqa: RF02
        and coalesce(seen.known_cancelled_on > seen.departure_date, seen.no_show, false) as no_show
    from seen
    inner join sold_as as products
        on
            seen.itinerary = products.itinerary
            and seen.fare_class = products.fare_class
            and seen.pos = products.pos
    inner join flight_dates
        on
            departure_key(products.network, seen.departure_date + products.day_offset)
            = departure_key(flight_dates.network, flight_dates.departure_date);

-- One row per snapshot of the `flight_dates` that was read by the as-of day, and not on a
-- day whose totals are off.
create or replace temporary macro seen_snapshots(as_of) as table
    select
        flight_dates.date_id,
        flight_dates.network,
        flight_dates.departure_date,
        flight_dates.empty_until + products.day_offset as empty_until,
        products.day_offset,
        products.product,
        products.stride,
        snapshots.fare_class,
        snapshots.days_before + products.day_offset as days_before,
        snapshots.bookings,
        snapshots.cancellations
    from snapshots
    inner join sold_as as products
        on
            snapshots.itinerary = products.itinerary
            and snapshots.fare_class = products.fare_class
            and snapshots.pos = products.pos
    inner join flight_dates
        on
            departure_key(products.network, snapshots.departure_date + products.day_offset)
            = departure_key(flight_dates.network, flight_dates.departure_date)
    anti join odd_days
        on
            departure_key(flight_dates.network, snapshots.departure_date - snapshots.days_before)
            = departure_key(odd_days.network, odd_days.day)
    where
        flight_dates.from_snapshots
        and snapshots.departure_date - snapshots.days_before <= as_of;  -- noqa: RF02
