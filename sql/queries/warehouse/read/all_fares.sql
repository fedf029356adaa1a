-- The listed fares, and those that products without one take from prices paid.
create or replace temporary view all_fares as
select * from fares
union all by name
select * from paid_fares;
