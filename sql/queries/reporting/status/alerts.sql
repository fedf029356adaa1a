-- One row per kind of standing alert, the gravest first, with one example.
select
    severity,
    kind,
    count(*) as alerts,
    first(concat_ws(' ', network, departure_date) order by departure_date, network) as place,
    first(message order by departure_date, network) as message
from alerts
group by severity, kind
order by list_position(['error', 'warning', 'info'], severity), kind;
