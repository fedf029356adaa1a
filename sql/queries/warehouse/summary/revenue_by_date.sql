-- One row per date of which a run solved departures.
select
    departure_date,
    sum(expected_revenue) as expected_revenue
from run_solves
where run_id = $run_id
group by departure_date
order by departure_date;
