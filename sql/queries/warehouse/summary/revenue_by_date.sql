-- One row per date on which a run solved any network.
select
    departure_date,
    sum(expected_revenue) as expected_revenue
from run_solves
where run_id = $run_id
group by departure_date
order by departure_date;
