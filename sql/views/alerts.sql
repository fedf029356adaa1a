-- needs: business_day, solves

-- One row per finding that still stands. It came with a published solve of a departure still on
-- sale, with a network's latest fit, with the run that closed the business day, or with the latest
-- network-wide run or a later restart.
create or replace view alerts as
with latest as (
    select coalesce(max(run_id), 0) as run_id
    from runs
    where command = 'optimize'
)

select
    run_alerts.run_id,
    run_alerts.network,
    run_alerts.departure_date,
    run_alerts.severity,
    run_alerts.kind,
    run_alerts.message
from run_alerts
cross join latest
cross join business_day
left join solves on run_alerts.solve_id = solves.solve_id
left join fitted_networks
    on
        run_alerts.run_id = fitted_networks.run_id
        and run_alerts.network = fitted_networks.network
where
    case
        when run_alerts.solve_id is not null
            then
                solves.run_id >= coalesce(business_day.run_id, 0)
                or solves.departure_date > business_day.as_of
        else
            run_alerts.run_id >= latest.run_id
            or run_alerts.run_id = business_day.run_id
            or (run_alerts.is_about_fit and fitted_networks.run_id is not null)
    end;
