-- needs: routes

-- One row per built itinerary, with its legs and their offsets in the order flown.
select
    itinerary,
    list((leg, day_offset) order by step) as route
from routes
where source = 'built'
group by itinerary;
