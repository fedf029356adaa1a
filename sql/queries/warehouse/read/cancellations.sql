-- needs: days, seen_bookings

-- One row per flight date, product, interval of booking and interval of cancellation.
select
    seen.date_id,
    seen.product,
    coalesce(booked.stage, 0) as booked_in,
    coalesce(cancelled.stage, 0) as cancelled_in,
    sum(seen.seats)::float as seats
from seen_bookings($as_of) as seen
left join days as booked on seen.booked_days_before = booked.days_before
left join days as cancelled on seen.cancelled_days_before = cancelled.days_before
where seen.cancelled_days_before is not null
group by all
order by all;
