-- needs: stored_rows

insert into outgoing
select candidates.row_id
from query_table($source) as candidates
anti join outgoing on candidates.row_id = outgoing.row_id
where candidates.table_name = $name;
