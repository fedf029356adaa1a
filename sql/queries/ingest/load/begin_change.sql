-- The stored rows that make way for those of one file. They stay in their table until remove.sql.
create or replace temporary table outgoing (row_id bigint);
