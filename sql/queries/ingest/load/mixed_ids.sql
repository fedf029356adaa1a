-- needs: departure_key, network_itineraries

-- The stored bookings without an id that stay, and that the file's with ids might repeat.
with departures_with_ids as (
    select distinct departure_key(network_itineraries.network, given_rows.departure_date) as code
    from given_rows
    inner join network_itineraries on given_rows.itinerary = network_itineraries.itinerary
    where given_rows.booking_id is not null
)

select count(*) as unmatched
from bookings
inner join network_itineraries on bookings.itinerary = network_itineraries.itinerary
semi join departures_with_ids
    on
        departure_key(network_itineraries.network, bookings.departure_date)
        = departures_with_ids.code
anti join outgoing on bookings.rowid = outgoing.row_id
where coalesce(bookings.booking_id, '') = '';
