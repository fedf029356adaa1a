-- What a mistyped code may have meant: the date's itineraries, and the products of this one.
select
    list(distinct itinerary) as itinerary,
    list(distinct fare_class) filter (itinerary = $itinerary) as fare_class,
    list(distinct pos) filter (itinerary = $itinerary and fare_class = $fare_class) as pos
from protection_levels
where departure_date = $departure;
