create or replace temporary table replaced as
with covered as (
    select
        network_itineraries.network,
        new_snapshots.departure_date,
        max(new_snapshots.days_before) as first_read
    from new_snapshots
    inner join network_itineraries on new_snapshots.itinerary = network_itineraries.itinerary
    group by network_itineraries.network, new_snapshots.departure_date
)

select
    snapshots.rowid as row_id,
    snapshots.days_before > covered.first_read as is_lost
from snapshots
inner join network_itineraries on snapshots.itinerary = network_itineraries.itinerary
inner join covered
    on
        departure_key(network_itineraries.network, snapshots.departure_date)
        = departure_key(covered.network, covered.departure_date);

delete from snapshots
where rowid in (select replaced.row_id from replaced);

-- The stored snapshots that were earlier than any of the file's for their departure.
select count(*) as lost
from replaced
where is_lost;
