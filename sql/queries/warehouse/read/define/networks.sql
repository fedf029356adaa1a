-- One row per itinerary, leg and day on which it is flown, with its place in the order flown.
create or replace temporary table routes as
select
    itinerary,
    leg,
    coalesce(day_offset, 0) as day_offset,
    min(rowid) as place
from itineraries
where itinerary is not null
group by all;

-- One row per itinerary and day on which it takes seats.
create or replace temporary view route_days as
select distinct
    itinerary,
    day_offset
from routes;

-- The networks: connected components of the legs that itineraries link, numbered from 0 in the
-- order of their first legs. Blank and unknown legs are passed over, so the checks can use this.
create or replace temporary table linked_legs as
with recursive known as (
    select distinct
        routes.itinerary,
        routes.leg,
        min(routes.leg) over (partition by routes.itinerary) as first_leg
    from routes
    semi join legs on routes.leg = legs.leg
),

links as (
    select distinct
        unnest([leg, first_leg]) as leg,
        unnest([first_leg, leg]) as neighbour
    from known
    where leg <> first_leg
),

-- Label propagation: in each round a leg hears of the earliest leg that is news to a neighbour.
reached as (
    select distinct
        legs.leg,
        legs.leg as first_leg
    from legs
    where legs.leg is not null
    union
    select
        links.neighbour,
        min(reached.first_leg) as first_leg
    from reached
    inner join links on reached.leg = links.leg
    where reached.first_leg < links.neighbour
    group by links.neighbour
)

select
    leg,
    (dense_rank() over (order by min(first_leg)) - 1)::integer as network,
    (row_number() over (partition by min(first_leg) order by leg) - 1)::integer as leg_number
from reached
group by leg;

-- One row per leg.
create or replace temporary view network_legs as
select * from linked_legs;

-- One row per itinerary.
create or replace temporary view network_itineraries as
select distinct
    linked_legs.network,
    routes.itinerary
from routes
inner join linked_legs on routes.leg = linked_legs.leg;
