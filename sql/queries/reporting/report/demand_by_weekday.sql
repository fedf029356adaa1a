-- Mean seats per interval, for each weekday (1 is Monday) with past flight dates.
with flown as (
    select
        isodow(departure_date) as weekday,
        count(distinct departure_date) as dates
    from past_demand
    group by isodow(departure_date)
)

select
    flown.weekday,
    past_demand.dcp,
    sum(past_demand.demand) / flown.dates as demand
from past_demand
inner join flown on isodow(past_demand.departure_date) = flown.weekday
group by flown.weekday, flown.dates, past_demand.dcp;
