-- needs: flight_days, flight_lines

-- One row per date from $first to $last on which anything flies.
select departure_date
from departures
where departure_date between $first and $last
union
select departure_date from flight_days($first::date, $last::date)
union
select legs.departure_date
from legs
semi join flight_lines on legs.leg = flight_lines.leg
where legs.departure_date between $first and $last  -- noqa: RF02
order by departure_date;
