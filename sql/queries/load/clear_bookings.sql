delete from bookings
where booking_id in (select new_bookings.booking_id from new_bookings);

-- Bookings without an id replace their departure. Where the file has ids for it as well, it may
-- be an update, so the stored bookings with ids stay.
delete from bookings
using (
    select
        network_itineraries.network,
        new_bookings.departure_date,
        count(new_bookings.booking_id) > 0 as has_ids
    from new_bookings
    inner join network_itineraries on new_bookings.itinerary = network_itineraries.itinerary
    group by network_itineraries.network, new_bookings.departure_date
    having count(new_bookings.booking_id) < count(*)
) as covered,
network_itineraries
where
    bookings.itinerary = network_itineraries.itinerary
    and departure_key(network_itineraries.network, bookings.departure_date)
    = departure_key(covered.network, covered.departure_date)
    and not (covered.has_ids and coalesce(bookings.booking_id, '') <> '');

-- The stored bookings that the new ones with ids might repeat.
with covered as (
    select distinct
        network_itineraries.network,
        new_bookings.departure_date
    from new_bookings
    inner join network_itineraries on new_bookings.itinerary = network_itineraries.itinerary
    where new_bookings.booking_id is not null
)

select count(*) as unmatched
from bookings
inner join network_itineraries on bookings.itinerary = network_itineraries.itinerary
semi join covered
    on
        network_itineraries.network = covered.network
        and bookings.departure_date = covered.departure_date
where coalesce(bookings.booking_id, '') = '';
