-- needs: flights_today

-- One row per standing error or warning about a flight date from $first to $last. Its `leg` is the
-- network's only one, or else the one that it names. An error puts all revenue to come at stake.
with legs_flown as (
    select
        solve_id,
        list(distinct leg) as legs
    from cabins
    group by solve_id
)

select
    alerts.departure_date,
    alerts.severity,
    alerts.message,
    coalesce(networks.label, alerts.network, 'All networks') as label,
    list_filter(
        legs_flown.legs,
        lambda code: len(legs_flown.legs) = 1
        or list_contains(regexp_split_to_array(alerts.message, '[ /]|[,.:;]( |$)'), code)  -- noqa: RF02, LT05
    )[1] as leg,
    if(alerts.severity = 'error', coalesce(flights_today.expected_revenue, 0), 0) as at_stake
from alerts
left join networks on alerts.network = networks.network
left join flights_today
    on
        alerts.network = flights_today.network
        and alerts.departure_date = flights_today.departure_date
left join legs_flown on flights_today.solve_id = legs_flown.solve_id
where
    alerts.severity <> 'info'
    and alerts.kind <> 'over_capacity'
    and alerts.departure_date between $first and $last;
