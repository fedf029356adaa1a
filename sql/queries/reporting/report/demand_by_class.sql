-- Mean seats per past flight date.
with flown as (
    select count(distinct departure_date) as dates from past_demand
)

select
    past_demand.fare_class,
    sum(past_demand.observed) / flown.dates as observed,
    sum(past_demand.demand) / flown.dates as demand
from past_demand
cross join flown
group by past_demand.fare_class, flown.dates
order by past_demand.fare_class;
