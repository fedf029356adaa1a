-- Replace the fitted demand of a batch of networks. Any network that shares an itinerary with them
-- goes too, since a network's name changes when legs join or leave it.
create or replace temporary table refitted as
select fitted_products.network
from fitted_products
semi join new_products on fitted_products.itinerary = new_products.itinerary
union
select new_networks.network from new_networks;

delete from fitted_networks using refitted
where fitted_networks.network = refitted.network;
delete from fitted_products using refitted
where fitted_products.network = refitted.network;
delete from fitted_demand using refitted
where fitted_demand.network = refitted.network;
delete from fitted_factors using refitted
where fitted_factors.network = refitted.network;
delete from fitted_recapture using refitted
where fitted_recapture.network = refitted.network;

insert into fitted_networks by name
select
    *,
    $run_id as run_id
from new_networks;

insert into fitted_products by name select * from new_products;
insert into fitted_demand by name select * from new_demand;
insert into fitted_factors by name select * from new_factors;
insert into fitted_recapture by name select * from new_recapture;

insert into run_alerts by name
select
    *,
    $run_id as run_id,
    true as is_about_fit
from new_alerts;

insert into run_routes
select distinct
    $run_id as run_id,
    new_products.network,
    fitted_routes.*
from new_products
inner join fitted_routes on new_products.itinerary = fitted_routes.itinerary;
