-- Store a batch of solves. `new_entries` has a row for each of the run's, and the other
-- tables have the batch's results.
insert into run_solves by name
select
    new_entries.run_id,
    new_entries.network,
    new_entries.departure_date,
    new_entries.reason,
    new_entries.detail,
    new_entries.fingerprints,
    new_solves.*
from new_entries
inner join new_solves on new_entries.solve_id = new_solves.solve_id;

insert into run_products by name select * from new_products;
insert into run_compartments by name select * from new_compartments;
insert into run_bid_prices by name select * from new_bid_prices;
insert into run_trees by name select * from new_trees;
insert into run_class_paths by name select * from new_class_paths;
insert into run_regimes by name select * from new_regimes;
insert into run_overrides by name select * from new_overrides;
insert into run_rulings by name select * from new_rulings;

insert into forecasts by name
select
    new_entries.run_id,
    new_entries.network,
    new_entries.departure_date,
    new_forecasts.*
from new_entries
inner join new_forecasts on new_entries.solve_id = new_forecasts.solve_id;

insert into run_alerts by name
select
    new_entries.run_id,
    new_entries.network,
    new_entries.departure_date,
    new_alerts.*
from new_entries
inner join new_alerts on new_entries.solve_id = new_alerts.solve_id;

insert into run_alerts by name
select
    new_entries.run_id,
    new_entries.solve_id,
    new_entries.network,
    new_entries.departure_date,
    'info' as severity,
    'drift' as kind,
    new_entries.detail || ' The flight date was restarted.' as message
from new_entries
semi join new_solves on new_entries.solve_id = new_solves.solve_id
where new_entries.reason = 'drift';
