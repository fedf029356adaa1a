-- needs: seen_bookings

-- One row per single booking of these networks; -1 days stands for not cancelled. Times of day are
-- stored only for the first and last of a product's bookings on one day.
with times as (
    select
        departure_date,
        booked_on,
        reference,
        fare_class,
        pos,
        min(first_minute) as first_minute,
        max(last_minute) as last_minute
    from sale_times
    group by all
),

seen as (
    select
        *,
        if(
            ends_with(booking_id, ')') and contains(booking_id, ' (trip '),
            regexp_extract(booking_id, '(?s)^(.*) \(trip \d+\)$', 1),
            itinerary
        ) as reference
    from seen_bookings($as_of)
    where list_contains($networks::integer[], network)
)

select
    seen.date_id,
    seen.product,
    seen.booked_days_before::integer as booked_days_before,
    coalesce(seen.cancelled_days_before, -1)::integer as cancelled_days_before,
    seen.seats,
    seen.no_show,
    coalesce(seen.fare_paid, 'nan')::float as paid,
    coalesce((times.first_minute + 0.5) / 60, 'nan')::float as first_hour,
    coalesce((times.last_minute + 0.5) / 60, 'nan')::float as last_hour
from seen
left join times using (departure_date, booked_on, reference, fare_class, pos)
order by all;
