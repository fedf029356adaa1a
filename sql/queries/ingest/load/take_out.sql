insert into outgoing select unnest($row_ids::bigint[]) as row_id;
