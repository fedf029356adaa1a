-- Return the first day whose closures are still to be recorded. If an earlier run recorded days
-- that lay in its future, a run as of today or before first removes those after $as_of.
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
