-- needs: routes

select
    itinerary,
    leg
from routes
where step = 1;
