select
    service,
    traffic,
    origin,
    destination,
    first_date,
    last_date,
    weekdays
from restrictions
order by all;
