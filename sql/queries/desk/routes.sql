-- needs: network_legs, routes

-- One row per itinerary, leg and day, in the order flown. Its legs share a fare equally.
select
    routes.itinerary,
    routes.leg,
    routes.day_offset,
    network_legs.network,
    1 / count(*) over (partition by routes.itinerary) as share
from routes
inner join network_legs on routes.leg = network_legs.leg
order by routes.itinerary, routes.day_offset, routes.place;
