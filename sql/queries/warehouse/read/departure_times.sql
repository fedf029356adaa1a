-- needs: competing, flight_lines

-- The timetable of the legs on which competing itineraries begin. A later row beats an earlier one.
select distinct
    flight_lines.leg,
    flight_lines.first_date,
    flight_lines.last_date,
    flight_lines.weekdays,
    flight_lines.departs,
    flight_lines.breadth
from flight_lines
semi join competing on flight_lines.leg = competing.first_leg
where flight_lines.departs is not null
order by flight_lines.breadth desc, flight_lines.first_date asc, flight_lines.departs asc;
