-- needs: departure_key, known_day, network_itineraries, stored_rows

-- What merging needs to know of each record. Days count from 1970, and 0 is no day.
with picked as (
    select
        records.* replace (known_day(records.cancelled_on, records.departure_date) as cancelled_on),
        coalesce(list_contains($cancelled, records.status), false) as has_lapsed,
        coalesce(records.no_show, false)
        or coalesce(list_contains($no_show, records.status), false) as is_no_show
    from query_table($source) as records
    where records.table_name = $name
),

keyed as (
    select
        row_id,
        hash(unpack(columns($key))) as identity,
        itinerary,
        departure_date,
        coalesce(seats, 1) as seats,
        booked_on,
        cancelled_on,
        case
            when cancelled_on is not null or has_lapsed then 1
            when is_no_show then 2
            else 0
        end as fate,
        case
            when cancelled_on <= departure_date then greatest(booked_on, cancelled_on)
            when cancelled_on is null and has_lapsed then null
            when cancelled_on is not null or is_no_show then null
            else coalesce(booked_on, observed_on, closed_from, departure_date - days_before)
        end as recorded_on
    from picked
)

select
    keyed.row_id,
    keyed.identity,
    coalesce(departure_key(
        if($name in ('bookings', 'snapshots'), network_itineraries.network, 0),
        keyed.departure_date
    ), -1) as departure,
    coalesce(keyed.recorded_on - date '1970-01-01', 0)::integer as day,
    coalesce(keyed.booked_on - date '1970-01-01', 0)::integer as booked,
    coalesce(keyed.cancelled_on - date '1970-01-01', 0)::integer as cancelled,
    keyed.seats,
    keyed.fate::tinyint as fate
from keyed
left join network_itineraries on keyed.itinerary = network_itineraries.itinerary;
