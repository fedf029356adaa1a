-- needs: network_scopes, scopes

-- One row per network and override for dates yet to fly, from least to most specific.
with given as (
    select * from overrides
    union all by name
    select * from analyst_overrides
    where ended_at is null
),

in_force as (
    select distinct
        override_id,
        departure_date,
        coalesce(until, departure_date) as until,
        coalesce(leg, '') as leg,
        coalesce(compartment, '') as compartment,
        coalesce(itinerary, '') as itinerary,
        coalesce(fare_class, '') as fare_class,
        coalesce(pos, '') as pos,
        demand_factor,
        min_level,
        max_level,
        authorized,
        coalesce(reason, '') as reason
    from given
    where coalesce(until, departure_date) > $as_of
)

select
    in_force.*,
    scopes.scope,
    scopes.shift,
    network_scopes.network
from in_force
inner join scopes
    on
        in_force.fare_class = scopes.fare_class
        and in_force.itinerary = scopes.itinerary
        and in_force.pos = scopes.pos
        and in_force.leg = scopes.leg
inner join network_scopes on scopes.scope = network_scopes.scope
order by
    (in_force.itinerary <> '')::integer
    + (in_force.leg <> '')::integer
    + (in_force.fare_class <> '')::integer
    + (in_force.pos <> '')::integer asc,
    in_force.until - in_force.departure_date desc,
    in_force.override_id asc nulls first,
    in_force.itinerary <> '' asc,
    in_force.fare_class <> '' asc,
    in_force.departure_date asc,
    in_force.fare_class asc,
    in_force.itinerary asc,
    in_force.pos asc,
    in_force.demand_factor asc,
    in_force.min_level asc,
    in_force.max_level asc,
    in_force.reason asc,
    abs(scopes.shift) asc,
    scopes.shift asc;
