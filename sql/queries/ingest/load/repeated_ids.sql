-- The rows whose id occurs again in the file: exact copies, each with its `first_row`, and bookings
-- that flew before their id was reused.
with repeated as (
    select hash(booking_id) as id_hash
    from given_rows
    where booking_id is not null
    group by id_hash
    having count(*) > 1
),

copies as (
    select given_rows.*
    from given_rows
    semi join repeated on hash(given_rows.booking_id) = repeated.id_hash
),

hashed as (
    select
        row_id,
        booking_id,
        departure_date,
        booked_on,
        hash(unpack(columns($columns))) as row_hash
    from copies
)

select
    row_id,
    min(row_id) over (partition by booking_id, row_hash) as first_row,
    coalesce(departure_date < max(booked_on) over (partition by booking_id), false) as has_flown
from hashed
qualify row_id > first_row or has_flown;
