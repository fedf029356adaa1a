-- needs: route_ends, routes

-- One row per itinerary that competes with another of the same origin and destination. Those over
-- several days do not, nor those on a leg whose demand the user gives as scenarios.
create or replace temporary table competing as
with given as (
    select routes.leg
    from routes
    semi join scenarios on routes.itinerary = scenarios.itinerary
)

select
    routes.itinerary,
    route_ends.origin,
    route_ends.destination,
    arg_min(routes.leg, routes.place) as first_leg
from routes
inner join route_ends on routes.itinerary = route_ends.itinerary
where route_ends.origin <> route_ends.destination
group by routes.itinerary, route_ends.origin, route_ends.destination
having max(routes.day_offset) = 0 and not bool_or(routes.leg in (select given.leg from given))
qualify count(*) over (partition by route_ends.origin, route_ends.destination) > 1;
