-- needs: stored_rows

-- The stored rows that the given ones may be about: those of their product and date, or their id.
with own as (
    select * from stored_rows
    where table_name = $name
),

found as (
    select own.* from own
    semi join given_rows
        on
            hash(own.departure_date, own.itinerary, own.leg, own.pnr, own.fare_class)
            = hash(
                given_rows.departure_date, given_rows.itinerary, given_rows.leg, given_rows.pnr,
                given_rows.fare_class
            )
    union
    select own.* from own
    semi join given_rows on own.booking_id = given_rows.booking_id
)

select columns($columns) from found
order by row_id;
