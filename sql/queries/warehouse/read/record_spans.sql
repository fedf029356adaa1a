-- needs: network_scopes, scopes

-- One row per network that has a record of closures: the first and last flight date in it, and the
-- day on which it begins. Outside this span, a class without a closure may still have been closed.
with entries as (
    select
        * exclude (closed_from, closed_until),
        closed_from as day
    from (
        select * from closures
        union all by name
        select * from closed_by_controls
    )
    union all by name
    select
        * exclude (observed_on, seats),
        observed_on as day
    from availability
),

series as (
    select
        fare_class,
        coalesce(itinerary, '') as itinerary,
        coalesce(pos, '') as pos,
        coalesce(leg, '') as leg,
        min(departure_date) as first_date,
        max(departure_date) as last_date,
        min(day) as since
    from entries
    where day <= $as_of
    group by all
)

select
    network_scopes.network,
    min(series.first_date) as first,
    max(series.last_date) as last,
    min(series.since) as since
from series
inner join scopes
    on
        series.fare_class = scopes.fare_class
        and series.itinerary = scopes.itinerary
        and series.pos = scopes.pos
        and series.leg = scopes.leg
inner join network_scopes on scopes.scope = network_scopes.scope
inner join fare_classes on series.fare_class = fare_classes.fare_class
where list_contains($networks::integer[], network_scopes.network) and fare_classes.family <> ''
group by network_scopes.network
order by network_scopes.network;
