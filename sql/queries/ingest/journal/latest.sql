-- The tables of the latest load that changed anything and still stands.
with standing as (
    select *
    from load_tables
    where undone_at is null and added + changed + removed > 0
)

select *
from standing
where load_id = (select max(later.load_id) from standing as later)
order by table_name;
