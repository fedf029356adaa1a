-- needs: flights_today

-- One row per standing error or warning: about a date from $first to $last, or about none.
-- `revenue` is what is to come on its network and date. Kinds that the queue has a check of its own
-- for are left out.
with networks_flown as (
    select
        network,
        list(distinct leg order by leg) as legs
    from cabins
    group by network
),

revenue as (
    select
        network,
        departure_date,
        sum(expected_revenue) as to_come
    from flights_today
    where is_current
    group by cube (network, departure_date)
)

select
    alerts.kind,
    alerts.severity,
    alerts.network,
    alerts.departure_date,
    alerts.message,
    coalesce(networks.label, alerts.network, 'All networks') as label,
    coalesce(networks_flown.legs, []) as network_legs,
    coalesce(revenue.to_come, 0) as revenue
from alerts
left join networks on alerts.network = networks.network
left join networks_flown on alerts.network = networks_flown.network
left join revenue
    on
        alerts.network is not distinct from revenue.network
        and alerts.departure_date is not distinct from revenue.departure_date
where
    alerts.severity <> 'info'
    and alerts.kind not in ('over_capacity', 'large_group')
    and coalesce(alerts.departure_date between $first and $last, true)
order by alerts.kind, alerts.departure_date, alerts.network, alerts.message;
