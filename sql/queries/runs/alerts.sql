-- A run's gravest alerts, one of each kind first, each with the number of them all.
select
    severity,
    kind,
    message,
    network,
    departure_date,
    count(*) over () as total
from run_alerts
where run_id = $run_id
order by
    list_position(['error', 'warning', 'info'], severity),
    row_number() over (partition by kind order by departure_date, network, message),
    kind
limit 50;
