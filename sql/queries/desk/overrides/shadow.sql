-- A copy that hides the table from this connection alone, so that a change can be tried on it.
create temporary table analyst_overrides as
select * from analyst_overrides;
