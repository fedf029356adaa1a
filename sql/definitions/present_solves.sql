-- One row per published solve. `is_current`: it is on sale on the business day, or was solved by
-- the run that closed that day or a later one. `seen_on`: the last day on which a run looked at its
-- bookings.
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
