-- needs: seen_snapshots

-- One row per product whose snapshots end before those of its flight date do.
with last_readings as (
    select
        date_id,
        product,
        min(days_before) as days_before,
        min(min(days_before)) over (partition by date_id, day_offset) as departure_read
    from seen_snapshots($as_of)
    group by date_id, day_offset, product
)

select
    date_id,
    product,
    days_before - 1 as first_day,
    departure_read as last_day
from last_readings
where days_before > departure_read
order by date_id, product;
