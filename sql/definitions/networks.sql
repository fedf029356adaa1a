-- needs: competing, flight_lines, leg_rows, routes

-- The networks: connected components of the legs that itineraries, markets or `succeeds` link,
-- numbered from 0 in the order of their first legs. Blank and unknown legs are skipped, since the
-- checks read this before the inputs are known to be valid.
create or replace temporary table linked_legs as
with recursive known as (
    select
        routes.leg,
        min(routes.leg) over (partition by routes.itinerary) as first_leg
    from routes
    semi join leg_rows on routes.leg = leg_rows.leg
    union
    select
        competing.first_leg as leg,
        min(competing.first_leg)
            over (partition by competing.origin, competing.destination) as first_leg
    from competing
    union
    select
        flight_lines.leg,
        flight_lines.succeeds as first_leg
    from flight_lines
    semi join leg_rows on flight_lines.succeeds = leg_rows.leg
),

links as (
    select distinct
        unnest([leg, first_leg]) as leg,
        unnest([first_leg, leg]) as neighbour
    from known
    where leg <> first_leg
),

-- Label propagation: each round passes a leg's smallest new label on to its neighbours.
reached as (
    select distinct
        leg_rows.leg,
        leg_rows.leg as first_leg
    from leg_rows
    where leg_rows.leg is not null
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
