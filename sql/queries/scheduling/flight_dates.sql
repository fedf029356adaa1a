-- One row per date in a range on which anything flies.
select distinct departure_date
from departures
where departure_date between $first and $last
order by departure_date;
