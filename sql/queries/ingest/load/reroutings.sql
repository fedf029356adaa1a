-- needs: route_ends, routes

-- Evidence that ids are PNRs. One row: how many stored ids come back on the return flight or on
-- another trip, with the clearest example. An itinerary with the same ends, or a shared leg, is the
-- same trip. Where legs name no stations, they are read from a code such as VIE-ATH.
with used as (
    select
        itinerary,
        list(leg) as legs
    from routes
    group by itinerary
),

trips as (
    select
        ends.itinerary,
        used.legs,
        coalesce(
            ends.origin, nullif(regexp_extract(ends.itinerary, '^([A-Z]{3})-.*[A-Z]{3}$', 1), '')
        ) as origin,
        coalesce(
            ends.destination,
            nullif(regexp_extract(ends.itinerary, '^[A-Z]{3}.*-([A-Z]{3})$', 1), '')
        ) as destination
    from route_ends as ends
    inner join used on ends.itinerary = used.itinerary
)

select
    pairs.given_row,
    bookings.booking_id,
    bookings.itinerary as stored_itinerary,
    given_rows.itinerary as given_itinerary,
    coalesce(was.origin = now.origin and was.destination = now.destination, false)
    or coalesce(list_has_any(was.legs, now.legs), false) as is_same_trip,
    coalesce(
        was.destination = now.origin and was.origin = now.destination
        and was.origin <> was.destination,
        false
    ) as is_return,
    count(*) filter (is_return) over () as on_return,
    count(*) filter (not is_same_trip) over () as elsewhere
from pairs
inner join bookings on pairs.stored_row = bookings.rowid
inner join given_rows on pairs.given_row = given_rows.row_id
left join trips as was on bookings.itinerary = was.itinerary
left join trips as now on given_rows.itinerary = now.itinerary
where pairs.is_rerouted
order by is_return desc, is_same_trip asc, pairs.given_row asc
limit 1;
