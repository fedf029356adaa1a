-- The first day to record. What was recorded ahead of its time is taken back by a run in time.
create or replace temporary table premature as
select true as found
from closures_recorded
where until > recorded_on + 1 and until > $as_of and $as_of <= $today;  -- noqa: RF02

delete from closed_by_controls using premature
where closed_by_controls.closed_from > $as_of;

update closed_by_controls set closed_until = $as_of
from premature
where closed_by_controls.closed_until > $as_of;

update closures_recorded set until = $as_of
from premature;

select greatest(min(solves.as_of), (select max(closures_recorded.until) from closures_recorded)) + 1
from solves
having count(*) > 0;
