-- One row per single booking of the departures in `slots`, as it stood on the as-of day. One
-- cancelled before it was made is cancelled on the day it was made; one cancelled after departure
-- held its seat and did not come.
create or replace temporary macro seen_bookings(as_of) as table
    with seen as (
        select
            *,
            case when cancelled_on <= as_of then cancelled_on end as known_cancelled_on
        from reservations
        where booked_on <= as_of
    )

    select
        slots.slot,
        products.product,
        products.stride,
        seen.departure_date - seen.booked_on as booked_days_before,
        case
            when seen.known_cancelled_on <= seen.departure_date
                then seen.departure_date - greatest(seen.known_cancelled_on, seen.booked_on)
        end as cancelled_days_before,
        coalesce(seen.seats, 1) as seats,
        slots.flown
        and coalesce(seen.known_cancelled_on > seen.departure_date, seen.no_show, false) as no_show
    from seen
    inner join sold_as as products
        on
            seen.itinerary = products.itinerary
            and seen.fare_class = products.fare_class
            and seen.pos = products.pos
    inner join slots
        on
            departure_key(products.network, seen.departure_date)
            = departure_key(slots.network, slots.departure_date);
