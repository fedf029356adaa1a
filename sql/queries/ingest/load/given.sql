-- needs: stored_rows

-- Rows from outside, with the columns and types of the stored ones, so that both hash alike.
create or replace temporary view given_rows as
select * from stored_rows
where false
union all by name
select * from incoming;

create or replace temporary view moving_rows as
select 1 as direction, * from given_rows
union all by name
select -1 as direction, stored_rows.* from stored_rows
semi join outgoing on stored_rows.row_id = outgoing.row_id;
