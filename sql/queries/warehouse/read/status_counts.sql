-- needs: known_day, network_itineraries, products, status_meanings

-- One row per network for bookings that are ignored, and one for those cancelled on an unknown day.
select
    network_itineraries.network,
    statuses.meaning,
    count(*) as row_count,
    min(bookings.status) as example
from bookings
inner join status_meanings as statuses on bookings.status = statuses.status
inner join network_itineraries on bookings.itinerary = network_itineraries.itinerary
semi join products on bookings.itinerary = products.itinerary
where
    bookings.booked_on <= $as_of
    and (
        statuses.meaning = 'ignored'
        or (
            statuses.meaning = 'cancelled'
            and known_day(bookings.cancelled_on, bookings.departure_date) is null
        )
    )
group by all
order by all;
