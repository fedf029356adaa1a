-- needs: stored_rows

-- For an undo: list one stored row as outgoing for each given row. Of equal rows, the latest go.
insert into outgoing
with added as (
    select
        hash(unpack(columns($columns))) as row_hash,
        count(*) as copies
    from given_rows
    group by row_hash
),

stored as (
    select
        row_id,
        hash(unpack(columns($columns))) as row_hash
    from stored_rows
    where table_name = $name
)

select stored.row_id
from stored
inner join added on stored.row_hash = added.row_hash
qualify
    row_number() over (partition by stored.row_hash order by stored.row_id desc) <= added.copies;
