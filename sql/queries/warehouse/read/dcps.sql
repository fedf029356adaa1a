-- The DCPs, in days before departure.
select distinct days_before
from dcps
where days_before is not null
order by days_before desc;
