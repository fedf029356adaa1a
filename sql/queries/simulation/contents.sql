-- Enough of the inputs to tell an empty warehouse, or a demo's, from a user's own.
select
    (select coalesce(list(distinct legs.leg order by legs.leg), []) from legs) as legs,
    (select min(departures.departure_date) from departures) as first_date,
    (select count(*) from bookings)
    + (select count(*) from snapshots)
    + (select count(*) from scenarios)
    + (select count(*) from flights)
    + (select count(*) from segments)
    + (select count(*) from market_fares)
    + (select count(*) from fares) as records;
