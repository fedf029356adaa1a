-- One row per severity and kind of alert, the gravest first, with its first findings.
select
    severity,
    kind,
    count(*) as total,
    list_slice(
        list(
            { 'network': network, 'departure_date': departure_date, 'message': message }
            order by departure_date nulls first, network, message
        ),
        1,
        $most
    ) as findings
from alerts
group by severity, kind
order by list_position(['error', 'warning', 'info'], severity), kind;
