select
    rowid as row_id,
    *
from restrictions
order by rowid;
