-- needs: leg_stations

select
    leg,
    origin,
    destination
from leg_stations;
