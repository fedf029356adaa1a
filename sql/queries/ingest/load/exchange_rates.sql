-- The sound rates, the earliest first. Days count from 1970.
select
    currency,
    coalesce(from_date - date '1970-01-01', 0)::integer as from_day,
    rate
from exchange_rates
where currency <> '' and rate > 0
order by from_day;
