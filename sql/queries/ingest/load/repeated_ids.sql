-- The later copies of a booking that the file holds twice, id and all.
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
        hash(unpack(columns($columns))) as row_hash
    from copies
)

select row_id
from hashed
qualify row_number() over (partition by booking_id, row_hash order by row_id) > 1;
