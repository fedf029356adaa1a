-- needs: flight_lines, is_on

-- One row if $leg has times on $departure: minutes from that day's midnight.
select
    departs,
    arrives
from flight_lines
where
    leg = $leg
    and $departure between first_date and last_date
    and is_on(weekdays, $departure::date)
    and departs is not null
order by breadth
limit 1;
