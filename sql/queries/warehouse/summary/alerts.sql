-- A run's gravest alerts, at most three of a kind, each with the number of them all.
select
    severity,
    kind,
    message,
    network,
    departure_date,
    count(*) over () as total,
    row_number() over (partition by kind order by departure_date, network, message) as place
from run_alerts
where run_id = $run_id
qualify place <= 3
order by list_position(['error', 'warning', 'info'], severity), place, kind;
