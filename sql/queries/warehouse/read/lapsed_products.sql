-- One row per product whose snapshots end before those of its departure do.
with last_readings as (
    select
        slot,
        product,
        min(days_before) as days_before,
        min(min(days_before)) over (partition by slot) as departure_read
    from seen_snapshots($as_of)
    group by slot, product
)

select
    slot,
    product,
    days_before - 1 as first_day,
    departure_read as last_day
from last_readings
where days_before > departure_read
order by slot, product;
