-- needs: instructions, network_scopes, scopes

-- One row per network, override or rule for dates yet to fly, and shift. This is the one order of
-- precedence, the strongest last.
select
    given.*,
    scopes.scope,
    scopes.shift,
    network_scopes.network
from instructions as given
inner join scopes
    on
        given.fare_class = scopes.fare_class
        and given.itinerary = scopes.itinerary
        and given.pos = scopes.pos
        and given.leg = scopes.leg
inner join network_scopes on scopes.scope = network_scopes.scope
where given.ended_at is null and coalesce(given.until > $as_of, true)
order by
    -- More keys, then fewer dates, then more conditions, then overrides, then the latest.
    list_count(list_filter(
        [given.itinerary, given.leg, given.fare_class, given.pos], lambda code: code <> ''  -- noqa: RF02
    )) asc,
    coalesce(given.until, '2999-12-31') - coalesce(given.departure_date, '1900-01-01') desc,
    (given.weekdays <> '')::integer
    + (coalesce(given.min_days_before, given.max_days_before) is not null)::integer
    + (given.min_load is not null)::integer asc,
    given.action is null asc,
    given.override_id asc nulls first,
    -- Among the rows of a file, whose order means nothing, a closure goes before an opening.
    given.action <> 'open' asc,
    given.itinerary <> '' asc,
    given.fare_class <> '' asc,
    given.departure_date asc,
    given.fare_class asc,
    given.itinerary asc,
    given.pos asc,
    given.demand_factor asc,
    given.min_level asc,
    given.max_level asc,
    given.value asc,
    given.reason asc,
    given.key asc,
    abs(scopes.shift) asc,
    scopes.shift asc;
