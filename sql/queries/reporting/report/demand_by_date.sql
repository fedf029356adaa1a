select
    departure_date,
    sum(observed) as observed,
    sum(demand) as demand
from past_demand
group by departure_date
order by departure_date;
