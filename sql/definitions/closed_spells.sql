-- needs: chosen_products, departure_key, flight_dates, network_scopes, scope_products, scopes

-- One row per flight date and spell in which `availability` shows no seats. A reading
-- holds from its own day until the next with the same keys, or until the as-of day.
create or replace temporary macro unavailable(as_of) as table
    with readings as (
        select
            flight_dates.date_id,
            flight_dates.network,
            scopes.scope,
            flight_dates.departure_date - availability.observed_on as days_before,
            greatest(flight_dates.departure_date - as_of, 0) as seen_until,  -- noqa: RF02
            max(availability.seats) <= 0 as closed
        from availability
        inner join scopes
            on
                availability.fare_class = scopes.fare_class
                and coalesce(availability.itinerary, '') = scopes.itinerary
                and coalesce(availability.pos, '') = scopes.pos
                and coalesce(availability.leg, '') = scopes.leg
        inner join network_scopes on scopes.scope = network_scopes.scope
        inner join flight_dates
            on
                departure_key(network_scopes.network, availability.departure_date + scopes.shift)
                = departure_key(flight_dates.network, flight_dates.departure_date)
        where availability.observed_on <= least(flight_dates.departure_date, as_of)  -- noqa: RF02
        group by all
    ),

    changes as (
        select *
        from readings
        qualify
            closed is distinct from lag(closed)
                over (partition by date_id, scope order by days_before desc)
    ),

    spells as (
        select
            date_id,
            network,
            scope,
            days_before as first_day,
            coalesce(
                lead(days_before) over (partition by date_id, scope order by days_before desc) + 1,
                seen_until
            ) as last_day
        from changes
        qualify closed
    ),

    -- An itinerary is more specific than a leg, and any key than a blank.
    series as (
        select
            changes.date_id,
            changes.network,
            scopes.*,
            if(scopes.itinerary <> '', 2, (scopes.leg <> '')::integer) as place,
            (scopes.pos <> '')::integer as market,
            max(changes.days_before) as first_read
        from changes
        inner join scopes on changes.scope = scopes.scope
        group by all
    ),

    -- A more specific series of readings takes over its products from its first reading on.
    overruled as (
        select
            wide.date_id,
            wide.scope,
            scope_products.product,
            max(narrow.first_read) as from_day
        from series as wide
        inner join series as narrow
            on wide.date_id = narrow.date_id and wide.fare_class = narrow.fare_class
        inner join scope_products
            on narrow.network = scope_products.network and narrow.scope = scope_products.scope
        where
            narrow.place >= wide.place and narrow.market >= wide.market
            and narrow.place + narrow.market > wide.place + wide.market
            and (narrow.place = 2 or wide.leg in ('', narrow.leg))
        group by all
    )

    select
        spells.date_id,
        spells.scope,
        spells.first_day,
        spells.last_day
    from spells
    anti join overruled on spells.date_id = overruled.date_id and spells.scope = overruled.scope
    union all
    select
        spells.date_id,
        scopes.scope,
        spells.first_day,
        greatest(spells.last_day, overruled.from_day + 1) as last_day
    from spells
    semi join overruled as some_lost
        on spells.date_id = some_lost.date_id and spells.scope = some_lost.scope
    inner join scope_products
        on spells.network = scope_products.network and spells.scope = scope_products.scope
    inner join chosen_products as products
        on scope_products.network = products.network and scope_products.product = products.product
    inner join scopes
        on
            products.itinerary = scopes.itinerary
            and products.fare_class = scopes.fare_class
            and products.pos = scopes.pos
            and products.day_offset = scopes.shift
            and scopes.leg = ''
    left join overruled
        on
            spells.date_id = overruled.date_id
            and spells.scope = overruled.scope
            and scope_products.product = overruled.product
    where coalesce(spells.first_day > overruled.from_day, true);

-- One row per flight date and spell, cut at the as-of day.
create or replace temporary table closed_spells as
with recorded as (
    select * from closures
    union all by name
    select * from closed_by_controls
),

given as (
    select
        flight_dates.date_id,
        scopes.scope,
        flight_dates.departure_date - closures.closed_from as first_day,
        flight_dates.departure_date
        - least(closures.closed_until, flight_dates.departure_date, $as_of) as last_day
    from recorded as closures
    inner join scopes
        on
            closures.fare_class = scopes.fare_class
            and coalesce(closures.itinerary, '') = scopes.itinerary
            and coalesce(closures.pos, '') = scopes.pos
            and coalesce(closures.leg, '') = scopes.leg
    inner join network_scopes on scopes.scope = network_scopes.scope
    inner join flight_dates
        on
            departure_key(network_scopes.network, closures.departure_date + scopes.shift)
            = departure_key(flight_dates.network, flight_dates.departure_date)
    where closures.closed_from <= least(flight_dates.departure_date, $as_of)
)

select * from given
union
select * from unavailable($as_of);
