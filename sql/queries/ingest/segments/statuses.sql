select distinct status
from segments
where status is not null;
