-- needs: leg_stations, listed_steps

-- One row per itinerary, leg and day on which it is flown. `step` is the order flown. A blank
-- offset follows from the times (`timed_steps`), and is 0 without them.
create or replace temporary table routes as
-- A run of legs starts wherever the times do not give the offset.
with runs as (
    select
        listed.*,
        coalesce(listed.day_offset, timed_steps.later, 0) as days,
        count(*) filter (listed.day_offset is not null or timed_steps.later is null)
            over (partition by listed.itinerary order by listed.place) as run,
        -- Over the date line, the order of the days is not the order flown.
        bool_and(listed.leg_before is null or coalesce(landing.destination = leaving.origin, false))
            over (partition by listed.itinerary) as is_in_order
    from listed_steps as listed
    left join timed_steps
        on listed.leg_before = timed_steps.leg_before and listed.leg = timed_steps.leg
    left join leg_stations as landing on listed.leg_before = landing.leg
    left join leg_stations as leaving on listed.leg = leaving.leg
),

dated as (
    select
        itinerary,
        leg,
        place,
        is_in_order,
        case
            when is_built then 'built'
            when day_offset is not null then 'stated'
            else 'timetable'
        end as source,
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
    min(source) as source,
    row_number() over (
        partition by itinerary order by if(is_in_order, 0, day_offset), min(place)
    ) as step
from dated
group by itinerary, leg, day_offset, is_in_order;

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
    first(leg_stations.origin order by routes.step) as origin,
    last(leg_stations.destination order by routes.step) as destination
from routes
left join leg_stations on routes.leg = leg_stations.leg
group by routes.itinerary;
