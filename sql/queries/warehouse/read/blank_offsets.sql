-- needs: flight_lines, listed_steps

-- One row per pair of legs in turn, with times, whose day offset is left to the timetable.
with timed as (
    select distinct leg from flight_lines
    where departs is not null
)

select distinct
    listed_steps.leg_before,
    listed_steps.leg
from listed_steps
semi join timed on listed_steps.leg = timed.leg
semi join timed as timed_before on listed_steps.leg_before = timed_before.leg
where listed_steps.day_offset is null and listed_steps.leg <> listed_steps.leg_before;
