-- The ways in which `flights` writes its weekdays and times.
select
    coalesce(list(distinct weekdays) filter (weekdays <> ''), []) as weekdays,
    list_distinct(coalesce(list(departs) || list(arrives), [])) as times
from flights;
