-- One row per scope and product that it covers. Each branch can join on equal keys.
with reach as (
    select scopes.*
    from scopes
    where scopes.itinerary <> '' and scopes.leg = ''
    union
    select scopes.* replace (itineraries.itinerary as itinerary)
    from scopes
    inner join itineraries on scopes.leg = itineraries.leg
    where scopes.itinerary in ('', itineraries.itinerary)
    union
    select scopes.* replace (network_itineraries.itinerary as itinerary)
    from scopes
    cross join network_itineraries
    where scopes.itinerary = '' and scopes.leg = ''
)

select
    products.network,
    reach.scope,
    products.product
from reach
inner join products on reach.itinerary = products.itinerary
where reach.fare_class in ('', products.fare_class) and reach.pos in ('', products.pos)
order by products.network;
