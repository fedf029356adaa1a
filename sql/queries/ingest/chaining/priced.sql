-- One row per itinerary or market, class and point of sale with a fare.
select
    [itinerary] as place,
    fare_class,
    pos
from fares
union
select
    [origin, destination] as place,
    fare_class,
    pos
from market_fares
order by all;
