-- needs: network_itineraries

-- One row per network and date (null for all dates) with scenarios of the user's. `total` is the
-- sum of its probabilities, counting scenarios that only other networks name where that is nearer
-- to 1: they have no demand here.
create or replace temporary macro user_fans() as table
    with paths as (
        select
            network_itineraries.network,
            scenarios.departure_date,
            scenarios.scenario,
            max(scenarios.probability) as probability,
            min(scenarios.rowid) as row_id
        from scenarios
        inner join network_itineraries on scenarios.itinerary = network_itineraries.itinerary
        group by all
    ),

    own as (
        select
            network,
            departure_date,
            sum(probability order by scenario) as total,
            min(row_id) as row_id
        from paths
        group by network, departure_date
    ),

    named as (
        select
            departure_date,
            scenario,
            max(probability) as probability
        from scenarios
        group by departure_date, scenario
    ),

    shared as (
        select
            departure_date,
            sum(probability order by scenario) as total
        from named
        group by departure_date
    ),

    -- Dated rows that only repeat scenarios of the general fan can amend it.
    amending as (
        select
            dated.network,
            dated.departure_date,
            bool_and(usual.scenario is not null) as amends
        from paths as dated
        left join paths as usual
            on
                dated.network = usual.network
                and dated.scenario = usual.scenario
                and dated.probability = usual.probability
                and usual.departure_date is null
        where dated.departure_date is not null
        group by dated.network, dated.departure_date
    )

    select
        own.network,
        own.departure_date,
        own.row_id,
        own.total as own_total,
        if(abs(shared.total - 1) < abs(own.total - 1), shared.total, own.total) as total,
        coalesce(amending.amends, false) as can_amend
    from own
    inner join shared on own.departure_date is not distinct from shared.departure_date
    left join amending
        on own.network = amending.network and own.departure_date = amending.departure_date;
