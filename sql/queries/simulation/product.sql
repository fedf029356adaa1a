-- A product worth explaining: the closed one that turns away most demand.
select
    departure_date,
    itinerary,
    fare_class,
    pos
from protection_levels
order by
    protection_level > booked asc,
    demand_to_come desc,
    departure_date asc,
    itinerary asc,
    fare_class asc,
    pos asc
limit 1;
