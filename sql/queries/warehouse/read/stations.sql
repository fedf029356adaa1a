select
    leg,
    origin,
    destination
from leg_stations;
