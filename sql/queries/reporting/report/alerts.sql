-- One row per severity and kind of alert, the gravest first, with its first findings.
with labelled as (
    select
        alerts.*,
        coalesce(networks.label, alerts.network) as label
    from alerts
    left join networks on alerts.network = networks.network
)

select
    severity,
    kind,
    count(*) as total,
    list_slice(
        list(
            { 'label': label, 'departure_date': departure_date, 'message': message }
            order by departure_date nulls first, label, message
        ),
        1,
        $most
    ) as findings
from labelled
group by severity, kind
order by list_position(['error', 'warning', 'info'], severity), kind;
