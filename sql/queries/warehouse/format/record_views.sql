-- One row: a digest of the files of views/ that were last applied.
create or replace table yieldtree_views as
select $digest::varchar as digest;
