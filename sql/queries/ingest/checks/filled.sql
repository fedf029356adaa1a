-- Which of the tables that have checks of their own hold any rows.
select
    exists(select 1 from flights) as flights,
    exists(select 1 from segments) as segments,
    exists(select 1 from snapshots) as snapshots,
    exists(select 1 from closures) as closures,
    exists(select 1 from availability) as availability,
    exists(select 1 from scenarios) as scenarios,
    exists(select 1 from overrides) as overrides,
    exists(select 1 from rules) as rules;
