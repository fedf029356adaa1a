-- needs: competing

select
    itinerary,
    origin || '-' || destination as market,
    first_leg
from competing;
