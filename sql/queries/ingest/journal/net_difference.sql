-- Equal rows that came in and went out cancel, one for one.
delete from difference
where rowid in (
    select noted.rowid
    from difference as noted
    where noted.table_name = $name
    qualify
        row_number() over (partition by noted.row_hash, noted.direction order by noted.rowid)
        > noted.direction * sum(noted.direction) over (partition by noted.row_hash)
);

-- Of the rest, one that comes in with the id or key of one that goes out is a changed row.
with keyed as (
    select
        direction,
        booking_id,
        hash(unpack(columns($key))) as key_hash
    from difference
    where table_name = $name
),

counted as (
    select
        count(*) filter (direction = 1) as rows_in,
        count(*) filter (direction = -1) as rows_out
    from keyed
    group by if(booking_id is null, key_hash, hash(booking_id))
)

select
    coalesce(sum(greatest(rows_in - rows_out, 0)), 0) as added,
    coalesce(sum(least(rows_in, rows_out)), 0) as changed,
    coalesce(sum(greatest(rows_out - rows_in, 0)), 0) as removed
from counted;
