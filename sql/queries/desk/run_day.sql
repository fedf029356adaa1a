-- The business day; before the first `optimize`, the day of the latest restart.
select coalesce(as_of, (select max(solves.as_of) from solves)) as as_of
from business_day;
