-- A reference table that the load holds replaces the stored one.
delete from legs
where list_contains($tables, 'legs');

delete from itineraries
where list_contains($tables, 'itineraries');

delete from fare_classes
where list_contains($tables, 'fare_classes');

delete from fares
where list_contains($tables, 'fares');

delete from dcps
where list_contains($tables, 'dcps');

delete from departures
where list_contains($tables, 'departures');

delete from scenarios
where list_contains($tables, 'scenarios');

delete from overrides
where list_contains($tables, 'overrides');
