select columns($columns)
from difference
where table_name = $name and direction = $direction
order by rowid;
