-- needs: route_ends, routes

-- One row per itinerary that the user has listed.
select
    routes.itinerary,
    list((routes.leg, routes.day_offset) order by routes.step) as route,
    route_ends.origin,
    route_ends.destination
from routes
semi join itineraries on routes.itinerary = itineraries.itinerary
inner join route_ends on routes.itinerary = route_ends.itinerary
group by routes.itinerary, route_ends.origin, route_ends.destination
order by routes.itinerary;
