-- The networks: connected components of the legs that itineraries link, numbered from 0 in the
-- order of their first legs. Blank and unknown legs are passed over, so the checks can use this.
create or replace temporary table linked_legs as
with recursive routes as (
    select distinct
        itineraries.itinerary,
        itineraries.leg,
        min(itineraries.leg) over (partition by itineraries.itinerary) as first_leg
    from itineraries
    semi join legs on itineraries.leg = legs.leg
    where itineraries.itinerary is not null
),

links as (
    select distinct
        unnest([leg, first_leg]) as leg,
        unnest([first_leg, leg]) as neighbour
    from routes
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
    itineraries.itinerary
from itineraries
inner join linked_legs on itineraries.leg = linked_legs.leg
where itineraries.itinerary is not null;
