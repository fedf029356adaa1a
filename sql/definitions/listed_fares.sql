-- needs: leg_rows, route_ends, routes

-- One row per row of `market_fares` and itinerary that takes it: one between those stations, with a
-- compartment for the class on every leg, and without a fare of its own.
create or replace temporary table itinerary_fares as
with offered as (
    select
        market_fares.* exclude (origin, destination),  -- noqa: RF02
        market_fares.rowid as row_id,
        route_ends.itinerary
    from market_fares
    inner join route_ends
        on
            market_fares.origin = route_ends.origin
            and market_fares.destination = route_ends.destination
),

classes as (
    select distinct
        itinerary,
        fare_class
    from offered
),

unseated as (
    select classes.*
    from classes
    inner join routes on classes.itinerary = routes.itinerary
    left join fare_classes as own on classes.fare_class = own.fare_class and routes.leg = own.leg
    left join fare_classes as usual
        on classes.fare_class = usual.fare_class and coalesce(usual.leg, '') = ''
    anti join leg_rows
        on
            routes.leg = leg_rows.leg
            and coalesce(own.compartment, usual.compartment) = leg_rows.compartment
)

select offered.*
from offered
anti join unseated
    on offered.itinerary = unseated.itinerary and offered.fare_class = unseated.fare_class
anti join fares
    on
        offered.itinerary = fares.itinerary
        and offered.fare_class = fares.fare_class
        and offered.pos = fares.pos
        and (fares.departure_date is null or offered.departure_date = fares.departure_date);

-- Whatever needs the listed fares reads this, and not the tables.
create or replace temporary view listed_fares as
select
    'fares' as table_name,
    rowid as row_id,
    *
from fares
union all by name
select
    'market_fares' as table_name,
    *
from itinerary_fares;
