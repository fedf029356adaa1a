-- One row per leg and itinerary that uses it; a leg that none uses has one row without.
with known_legs as (
    select distinct leg
    from legs
    where leg is not null
)

select distinct
    known_legs.leg,
    itineraries.itinerary
from known_legs
left join itineraries on known_legs.leg = itineraries.leg
order by known_legs.leg, itineraries.itinerary;
