-- The stored rows that one file replaces. `StoredTable.remove_outgoing` deletes them.
create or replace temporary table outgoing (row_id bigint);
