-- A closure without itinerary and leg belongs to every network: its network is -1 here.
create or replace temporary table covered as
select distinct
    new_closures.departure_date,
    coalesce(network_itineraries.network, network_legs.network, -1) as network
from new_closures
left join network_itineraries on new_closures.itinerary = network_itineraries.itinerary
left join network_legs on new_closures.leg = network_legs.leg;

-- It still holds for the networks that the file does not cover, so it moves to their legs.
insert into closures by name
select closures.* replace (network_legs.leg as leg)
from closures
semi join covered on closures.departure_date = covered.departure_date
cross join network_legs
anti join covered as own
    on closures.departure_date = own.departure_date and own.network in (-1, network_legs.network)
where coalesce(closures.itinerary, '') = '' and coalesce(closures.leg, '') = '';

delete from closures
where rowid in (
    with stored as (
        select
            closures.rowid as row_id,
            closures.departure_date,
            coalesce(network_itineraries.network, network_legs.network, -1) as network
        from closures
        left join network_itineraries on closures.itinerary = network_itineraries.itinerary
        left join network_legs on closures.leg = network_legs.leg
    )

    select stored.row_id
    from stored
    semi join covered
        on
            stored.departure_date = covered.departure_date
            and (stored.network = -1 or covered.network in (-1, stored.network))
);
