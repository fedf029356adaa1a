-- One row per departure and spell, cut at the as-of day.
with given as (
    select
        slots.slot,
        scopes.scope,
        closures.departure_date - closures.closed_from as first_day,
        closures.departure_date
        - least(closures.closed_until, closures.departure_date, $as_of) as last_day
    from closures
    inner join scopes
        on
            closures.fare_class = scopes.fare_class
            and coalesce(closures.itinerary, '') = scopes.itinerary
            and coalesce(closures.pos, '') = scopes.pos
            and coalesce(closures.leg, '') = scopes.leg
    inner join network_scopes on scopes.scope = network_scopes.scope
    inner join slots
        on
            departure_key(network_scopes.network, closures.departure_date)
            = departure_key(slots.network, slots.departure_date)
    where closures.closed_from <= least(closures.departure_date, $as_of)
)

select * from given
union
select * from unavailable($as_of)
order by all;
