-- One row per published solve. It `is_current` if it is on sale on the business day or has been
-- restarted since, and was `seen_on` the last day that a run looked at its bookings.
create or replace temporary view present_solves as
select
    solves.*,
    case
        when solves.departure_date > today.as_of then greatest(solves.as_of, today.as_of)
        else solves.as_of
    end as seen_on,
    solves.departure_date > today.as_of or solves.run_id >= coalesce(today.run_id, 0) as is_current
from solves
cross join business_day as today;
