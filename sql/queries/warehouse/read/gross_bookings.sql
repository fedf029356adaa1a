-- needs: days, seen_bookings

-- Seats by flight date and column of History.bookings and History.daily. A day that `days` lacks is
-- in interval 0.
-- Few cells have several bookings, so SciPy adds them up sooner than a `group by` would.
select
    seen.date_id,
    coalesce(days.stage, 0) * seen.stride + seen.product as place,
    coalesce(days.days_before, $horizon)::integer * seen.stride + seen.product as daily_place,
    seen.seats::float as seats,
    if(seen.seats >= $least, seen.seats, 0)::float as group_seats  -- noqa: RF02
from seen_bookings($as_of) as seen
left join days on seen.booked_days_before = days.days_before;
