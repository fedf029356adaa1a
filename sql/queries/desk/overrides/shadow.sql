-- Copies that hide the tables from this connection alone, so that a change can be tried on them.
create temporary table analyst_overrides as
select * from analyst_overrides;

create temporary table analyst_rules as
select * from analyst_rules;
