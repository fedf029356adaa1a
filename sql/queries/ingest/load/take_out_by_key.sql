-- needs: stored_rows

insert into outgoing
with stored as (
    select
        row_id,
        hash(unpack(columns($key))) as identity
    from query_table($source)
    where table_name = $name
),

given as (
    select hash(unpack(columns($key))) as identity from given_rows
)

select stored.row_id
from stored
semi join given on stored.identity = given.identity;
