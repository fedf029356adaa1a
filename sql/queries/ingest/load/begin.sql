-- needs: stored_rows

-- The rows that this load has put in (direction 1) and taken out (-1), in order.
create or replace temporary table difference as
select 1 as direction, 0::ubigint as row_hash, * from stored_rows
where false;
