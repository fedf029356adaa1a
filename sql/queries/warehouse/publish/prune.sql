-- Keep the latest $runs runs, and whatever a rollback to one of them needs of departures that had
-- not flown by then.
create or replace temporary table kept as
select
    min(runs.run_id) as run_id,
    min(editions.edition) as edition,
    coalesce(min(days.as_of) filter (not days.is_ahead), '-infinity'::date) as as_of
from runs
inner join editions on runs.run_id = editions.run_id
inner join business_days as days on editions.edition = days.edition
where runs.run_id > $run_id - $runs and not editions.is_rollback;

delete from editions using kept
where editions.edition < kept.edition;

delete from publications using kept
where
    publications.until_edition <= kept.edition
    or (publications.departure_date <= kept.as_of and publications.from_edition < kept.edition);

create or replace temporary table pruned as
select run_solves.solve_id
from run_solves
inner join kept on run_solves.run_id < kept.run_id
anti join publications on run_solves.solve_id = publications.solve_id;

delete from run_solves using pruned
where run_solves.solve_id = pruned.solve_id;
delete from run_products using pruned
where run_products.solve_id = pruned.solve_id;
delete from run_compartments using pruned
where run_compartments.solve_id = pruned.solve_id;
delete from run_bid_prices using pruned
where run_bid_prices.solve_id = pruned.solve_id;
delete from run_trees using pruned
where run_trees.solve_id = pruned.solve_id;
delete from run_class_paths using pruned
where run_class_paths.solve_id = pruned.solve_id;
delete from run_regimes using pruned
where run_regimes.solve_id = pruned.solve_id;
delete from run_overrides using pruned
where run_overrides.solve_id = pruned.solve_id;
delete from run_rulings using pruned
where run_rulings.solve_id = pruned.solve_id;
delete from run_alerts using pruned
where run_alerts.solve_id = pruned.solve_id;

-- A forecast stays until it has been compared with what flew.
delete from forecasts using kept
where forecasts.run_id < kept.run_id and forecasts.departure_date <= kept.as_of;

delete from runs using kept
where
    runs.run_id < kept.run_id
    and runs.run_id not in (
        select run_solves.run_id from run_solves
        union
        select fitted_networks.run_id from fitted_networks
        union
        select editions.run_id from editions  -- a rollback names an older run
        union
        select coalesce(business_day.run_id, 0) from business_day
    );

delete from run_alerts
where run_id not in (select runs.run_id from runs);

delete from run_routes
where (run_id, network) not in (select (run_solves.run_id, run_solves.network) from run_solves);
