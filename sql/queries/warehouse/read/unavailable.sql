-- One row per departure in `slots` and spell in which `availability` shows no seats. A reading
-- holds from its own day until the next with the same keys, or until the as-of day.
create or replace temporary macro unavailable(as_of) as table
    with readings as (
        select
            slots.slot,
            slots.network,
            scopes.scope,
            availability.departure_date - availability.observed_on as days_before,
            greatest(availability.departure_date - as_of, 0) as seen_until,  -- noqa: RF02
            max(availability.seats) <= 0 as closed
        from availability
        inner join scopes
            on
                availability.fare_class = scopes.fare_class
                and coalesce(availability.itinerary, '') = scopes.itinerary
                and coalesce(availability.pos, '') = scopes.pos
                and coalesce(availability.leg, '') = scopes.leg
        inner join network_scopes on scopes.scope = network_scopes.scope
        inner join slots
            on
                departure_key(network_scopes.network, availability.departure_date)
                = departure_key(slots.network, slots.departure_date)
        where availability.observed_on <= least(availability.departure_date, as_of)  -- noqa: RF02
        group by all
    ),

    changes as (
        select *
        from readings
        qualify
            closed is distinct from lag(closed)
                over (partition by slot, scope order by days_before desc)
    ),

    spells as (
        select
            slot,
            network,
            scope,
            days_before as first_day,
            coalesce(
                lead(days_before) over (partition by slot, scope order by days_before desc) + 1,
                seen_until
            ) as last_day
        from changes
        qualify closed
    ),

    -- An itinerary is more specific than a leg, and any key than a blank.
    series as (
        select
            changes.slot,
            changes.network,
            scopes.*,
            if(scopes.itinerary <> '', 2, (scopes.leg <> '')::integer) as place,
            (scopes.pos <> '')::integer as market,
            max(changes.days_before) as first_read
        from changes
        inner join scopes on changes.scope = scopes.scope
        group by all
    ),

    -- The products that a series loses to a more specific one, from that one's first reading on.
    overruled as (
        select
            wide.slot,
            wide.scope,
            scope_products.product,
            max(narrow.first_read) as from_day
        from series as wide
        inner join series as narrow
            on wide.slot = narrow.slot and wide.fare_class = narrow.fare_class
        inner join scope_products
            on narrow.network = scope_products.network and narrow.scope = scope_products.scope
        where
            narrow.place >= wide.place and narrow.market >= wide.market
            and narrow.place + narrow.market > wide.place + wide.market
            and (narrow.place = 2 or wide.leg in ('', narrow.leg))
        group by all
    )

    select
        spells.slot,
        spells.scope,
        spells.first_day,
        spells.last_day
    from spells
    anti join overruled on spells.slot = overruled.slot and spells.scope = overruled.scope
    union all
    select
        spells.slot,
        scopes.scope,
        spells.first_day,
        greatest(spells.last_day, overruled.from_day + 1) as last_day
    from spells
    semi join overruled as some_lost
        on spells.slot = some_lost.slot and spells.scope = some_lost.scope
    inner join scope_products
        on spells.network = scope_products.network and spells.scope = scope_products.scope
    inner join products
        on scope_products.network = products.network and scope_products.product = products.product
    inner join scopes
        on
            products.itinerary = scopes.itinerary
            and products.fare_class = scopes.fare_class
            and products.pos = scopes.pos
            and scopes.leg = ''
    left join overruled
        on
            spells.slot = overruled.slot
            and spells.scope = overruled.scope
            and scope_products.product = overruled.product
    where coalesce(spells.first_day > overruled.from_day, true);
