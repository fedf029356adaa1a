-- Rows from outside, with the columns and types of the stored ones, so that both hash alike.
create or replace temporary view given_rows as
select * from stored_rows
where false
union all by name
select * from incoming;
