select
    rowid as row_id,
    * replace (try_cast(capacity as integer) as capacity)
from flights
order by rowid;
