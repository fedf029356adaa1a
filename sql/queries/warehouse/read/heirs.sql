-- needs: flight_lines, network_itineraries, network_legs, routes

-- One row per itinerary and forerunner: an itinerary with the same offsets, each of whose legs is
-- the same or one that it succeeds, directly or not.
with recursive lineage as (
    select distinct
        leg,
        succeeds as forerunner
    from flight_lines
    where succeeds is not null
    union
    select
        lineage.leg,
        flight_lines.succeeds as forerunner
    from lineage
    inner join flight_lines on lineage.forerunner = flight_lines.leg
    where flight_lines.succeeds is not null
),

kin as (
    select * from lineage
    union
    select
        leg,
        leg as forerunner
    from network_legs
),

steps as (
    select
        itinerary,
        leg,
        day_offset,
        row_number() over (partition by itinerary order by day_offset, place) as step,
        count(*) over (partition by itinerary) as steps
    from routes
),

heirs as (
    select distinct routes.itinerary
    from routes
    semi join lineage on routes.leg = lineage.leg
)

select
    network_itineraries.network,
    heir.itinerary as heir,
    forerunner.itinerary as forerunner
from steps as heir
semi join heirs on heir.itinerary = heirs.itinerary
inner join kin on heir.leg = kin.leg
inner join steps as forerunner
    on
        kin.forerunner = forerunner.leg
        and heir.step = forerunner.step
        and heir.steps = forerunner.steps
        and heir.day_offset = forerunner.day_offset
inner join network_itineraries on heir.itinerary = network_itineraries.itinerary
group by network_itineraries.network, heir.itinerary, forerunner.itinerary, heir.steps
having count(*) = heir.steps and bool_or(heir.leg <> forerunner.leg)
order by all;
