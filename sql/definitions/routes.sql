-- needs: days_in_common, days_to_connect, flight_times, leg_stations

-- One row per row of the listed itineraries, and of the built ones that they leave standing.
create or replace temporary view itinerary_rows as
select
    'itineraries' as table_name,
    rowid as row_id,
    *
from itineraries
union all by name
select
    'built_itineraries' as table_name,
    built.rowid as row_id,
    built.*
from built_itineraries as built
anti join itineraries on built.itinerary = itineraries.itinerary;

-- One row per itinerary, leg and day on which it is flown, with its place in the order flown. A
-- blank offset follows from the times of the leg before it, and is 0 without them.
create or replace temporary table routes as
with listed as (
    select
        itinerary,
        leg,
        day_offset,
        min(row_id) as place,
        lag(leg) over (partition by itinerary order by min(row_id)) as leg_before
    from itinerary_rows
    where itinerary is not null
    group by itinerary, leg, day_offset
),

clocks as (
    select
        leg,
        min(departs) as first_departs,
        max(departs) as last_departs,
        min(arrives) as first_arrives,
        max(arrives) as last_arrives
    from flight_times
    where departs is not null
    group by leg
),

connections as (
    select distinct
        listed.leg_before,
        listed.leg,
        days_to_connect(inbound.first_arrives, outbound.last_departs) as least_days,
        days_to_connect(inbound.last_arrives, outbound.first_departs) as most_days
    from listed
    inner join clocks as inbound on listed.leg_before = inbound.leg
    inner join clocks as outbound on listed.leg = outbound.leg
    left join leg_stations as landing on listed.leg_before = landing.leg
    left join leg_stations as leaving on listed.leg = leaving.leg
    where
        listed.day_offset is null and listed.leg <> listed.leg_before
        and coalesce(landing.destination = leaving.origin, true)
),

-- Where the periods disagree, the day that holds most often counts.
votes as (
    select
        connections.leg_before,
        connections.leg,
        days_to_connect(inbound.arrives, outbound.departs) as later,
        sum(days_in_common(inbound, outbound, later)) as days  -- noqa: RF02
    from connections
    inner join flight_times as inbound on connections.leg_before = inbound.leg
    inner join flight_times as outbound on connections.leg = outbound.leg
    where
        connections.least_days < connections.most_days
        and inbound.departs is not null and outbound.departs is not null
    group by connections.leg_before, connections.leg, later
),

steps as (
    select
        leg_before,
        leg,
        least_days as later
    from connections
    where least_days = most_days
    union all
    select
        leg_before,
        leg,
        arg_max(later, (round(days, 3), -later)) as later
    from votes
    group by leg_before, leg
),

-- A run of legs starts wherever the times do not give the offset.
runs as (
    select
        listed.*,
        coalesce(listed.day_offset, steps.later, 0) as days,
        count(*) filter (listed.day_offset is not null or steps.later is null)
            over (partition by listed.itinerary order by listed.place) as run
    from listed
    left join steps on listed.leg_before = steps.leg_before and listed.leg = steps.leg
),

dated as (
    select
        itinerary,
        leg,
        place,
        day_offset is not null as is_stated,
        coalesce(
            day_offset,
            sum(days) over (partition by itinerary, run order by place)::integer
        ) as day_offset
    from runs
)

select
    itinerary,
    leg,
    day_offset,
    min(place) as place,
    bool_or(is_stated) as is_stated
from dated
group by itinerary, leg, day_offset;

-- One row per itinerary and day on which it takes seats.
create or replace temporary view route_days as
select distinct
    itinerary,
    day_offset
from routes;

-- One row per itinerary, with its ends where the stations are known.
create or replace temporary view route_ends as
select
    routes.itinerary,
    first(leg_stations.origin order by routes.day_offset, routes.place) as origin,
    last(leg_stations.destination order by routes.day_offset, routes.place) as destination
from routes
left join leg_stations on routes.leg = leg_stations.leg
group by routes.itinerary;
