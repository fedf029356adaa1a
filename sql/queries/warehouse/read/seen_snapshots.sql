-- One row per snapshot of the departures in `slots` that was read by the as-of day, and not on a
-- day whose totals are off.
create or replace temporary macro seen_snapshots(as_of) as table
    select
        slots.slot,
        slots.network,
        slots.departure_date,
        slots.empty_until,
        products.product,
        products.stride,
        snapshots.fare_class,
        snapshots.days_before,
        snapshots.bookings,
        snapshots.cancellations
    from snapshots
    inner join sold_as as products
        on
            snapshots.itinerary = products.itinerary
            and snapshots.fare_class = products.fare_class
            and snapshots.pos = products.pos
    inner join slots
        on
            departure_key(products.network, snapshots.departure_date)
            = departure_key(slots.network, slots.departure_date)
    anti join odd_days
        on
            departure_key(slots.network, snapshots.departure_date - snapshots.days_before)
            = departure_key(odd_days.network, odd_days.day)
    where
        slots.from_snapshots
        and snapshots.departure_date - snapshots.days_before <= as_of;  -- noqa: RF02
