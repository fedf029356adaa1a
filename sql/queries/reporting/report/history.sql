-- A network's past demand, summed once for the three queries that chart it.
create or replace temporary table past_demand as
select
    departure_date,
    dcp,
    fare_class,
    sum(observed) as observed,
    sum(demand) as demand
from demand
where network = $network
group by departure_date, dcp, fare_class;

select
    weekday_clusters,
    dcps
from fitted_networks
where network = $network;
