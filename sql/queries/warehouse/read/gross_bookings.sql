-- One row per flight date and column of History.bookings. A day that `days` lacks is in interval 0.
select
    seen.date_id,
    coalesce(days.stage, 0) * seen.stride + seen.product as place,
    sum(seen.seats)::float as seats,
    sum(if(seen.seats >= $least, seen.seats, 0))::float as group_seats  -- noqa: RF02
from seen_bookings($as_of) as seen
left join days on seen.booked_days_before = days.days_before
group by all;
