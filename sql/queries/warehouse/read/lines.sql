-- needs: flight_lines, leg_rows, leg_stations

-- One row per line of the timetable, the narrowest first, then one per leg that has none.
with lines as (
    select distinct
        flight_lines.leg,
        coalesce(flight_lines.origin, leg_stations.origin) as origin,
        coalesce(flight_lines.destination, leg_stations.destination) as destination,
        flight_lines.departs,
        if(flight_lines.departs is null, null, flight_lines.arrives) as arrives,
        flight_lines.first_date,
        flight_lines.last_date,
        flight_lines.weekdays,
        flight_lines.breadth
    from flight_lines
    left join leg_stations on flight_lines.leg = leg_stations.leg
    where
        flight_lines.first_date between date '1980-01-01' and flight_lines.last_date
        and flight_lines.weekdays is not null
    union all by name
    select distinct
        leg_rows.leg,
        leg_stations.origin,
        leg_stations.destination
    from leg_rows
    anti join flight_lines on leg_rows.leg = flight_lines.leg
    left join leg_stations on leg_rows.leg = leg_stations.leg
)

select * exclude (breadth) from lines
where leg is not null
order by breadth, leg, first_date, weekdays, departs, arrives, origin, destination;
