-- One row per product whose snapshots end before those of its departure do.
with last_readings as (
    select
        slots.slot,
        products.product,
        min(snapshots.days_before) as days_before,
        min(min(snapshots.days_before)) over (partition by slots.slot) as departure_read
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
    where slots.from_snapshots and snapshots.departure_date - snapshots.days_before <= $as_of
    group by slots.slot, products.product
)

select
    slot,
    product,
    days_before - 1 as first_day,
    departure_read as last_day
from last_readings
where days_before > departure_read
order by slot, product;
