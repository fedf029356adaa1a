-- needs: flight_lines, leg_stations

-- One row per new leg that starts as another ends, between the same stations and nearest in time.
with ends as (
    select
        flight_lines.leg,
        leg_stations.origin,
        leg_stations.destination,
        min(flight_lines.first_date) as first_date,
        max(flight_lines.last_date) as last_date,
        arg_min(flight_lines.departs, flight_lines.first_date) as first_departs,
        arg_max(flight_lines.departs, flight_lines.last_date) as last_departs,
        max(flight_lines.succeeds) as succeeds
    from flight_lines
    inner join leg_stations on flight_lines.leg = leg_stations.leg
    group by all
),

candidates as (
    select
        later.leg,
        earlier.leg as forerunner,
        later.first_date,
        coalesce(abs(later.first_departs - earlier.last_departs), 0) as minutes_apart
    from ends as later
    inner join ends as earlier
        on later.origin = earlier.origin and later.destination = earlier.destination
    anti join ends as named on earlier.leg = named.succeeds
    where
        later.succeeds is null
        and later.first_date - earlier.last_date between 1 and $most_days  -- noqa: RF02
        and later.first_date > $since  -- noqa: RF02
)

select
    leg,
    forerunner,
    first_date
from candidates
where minutes_apart <= $most_minutes
qualify row_number() over (partition by leg order by minutes_apart, forerunner) = 1
order by leg;
