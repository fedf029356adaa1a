-- One row per single booking; -1 days stands for not cancelled.
select
    date_id,
    product,
    booked_days_before,
    coalesce(cancelled_days_before, -1) as cancelled_days_before,
    seats,
    no_show
from seen_bookings($as_of)
order by all;
