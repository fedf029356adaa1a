-- Mean seats per past departure.
select
    past_demand.fare_class,
    sum(past_demand.observed) / any_value(flown.dates) as observed,
    sum(past_demand.demand) / any_value(flown.dates) as demand
from past_demand
cross join (select count(distinct past.departure_date) as dates from past_demand as past) as flown
group by past_demand.fare_class
order by past_demand.fare_class;
