select
    station,
    timezone
from stations
where station <> ''
order by all;
