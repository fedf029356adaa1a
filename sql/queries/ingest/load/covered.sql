-- needs: departure_key, network_itineraries, network_legs, stored_rows

-- The departures of the file's rows without an id, and the stored rows that a whole file replaces.
-- A row without itinerary and leg belongs to every network: its network is -1 here.
create or replace temporary table covered as
select
    given_rows.departure_date,
    coalesce(network_itineraries.network, network_legs.network, -1) as network,
    count(given_rows.booking_id) > 0 as has_ids
from given_rows
left join network_itineraries on given_rows.itinerary = network_itineraries.itinerary
left join network_legs on given_rows.leg = network_legs.leg
where
    network_itineraries.network is not null or network_legs.network is not null
    or coalesce(given_rows.itinerary, given_rows.leg) is null
group by all
having count(given_rows.booking_id) < count(*);

create or replace temporary table covered_ids as
with stored as (
    select
        stored_rows.row_id,
        stored_rows.departure_date,
        coalesce(stored_rows.booking_id, '') <> '' as has_id,
        coalesce(network_itineraries.network, network_legs.network, -1) as network
    from stored_rows
    left join network_itineraries on stored_rows.itinerary = network_itineraries.itinerary
    left join network_legs on stored_rows.leg = network_legs.leg
    anti join outgoing on stored_rows.row_id = outgoing.row_id
    where stored_rows.table_name = $name
)

-- Where the file has ids for a departure as well, it may be an update, so stored ids stay.
select stored.row_id
from stored
semi join covered
    on
        departure_key(stored.network, stored.departure_date)
        = departure_key(covered.network, covered.departure_date)
        and not (covered.has_ids and stored.has_id)
where stored.network <> -1
union all
select stored.row_id
from stored
semi join covered on stored.departure_date = covered.departure_date and covered.network = -1
anti join covered as own
    on
        departure_key(stored.network, stored.departure_date)
        = departure_key(own.network, own.departure_date)
where stored.network <> -1 and $name in ('closures', 'availability')
union all
select stored.row_id
from stored
semi join covered on stored.departure_date = covered.departure_date
where stored.network = -1 and $name in ('closures', 'availability');

create or replace temporary view covered_rows as
select stored_rows.* from stored_rows
semi join covered_ids on stored_rows.row_id = covered_ids.row_id;

create or replace temporary view given_without_ids as
select * from given_rows
where booking_id is null;
