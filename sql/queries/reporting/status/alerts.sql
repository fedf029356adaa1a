-- One row per kind of standing alert, the gravest first, with one example.
select
    alerts.severity,
    alerts.kind,
    count(*) as alerts,
    first(
        concat_ws(' ', coalesce(networks.label, alerts.network), alerts.departure_date)
        order by alerts.departure_date, alerts.network, alerts.message
    ) as place,
    first(alerts.message order by alerts.departure_date, alerts.network, alerts.message) as message
from alerts
left join networks on alerts.network = networks.network
group by alerts.severity, alerts.kind
order by list_position(['error', 'warning', 'info'], alerts.severity), alerts.kind;
