delete from legs
where $name = 'legs' and rowid in (select outgoing.row_id from outgoing);

delete from itineraries
where $name = 'itineraries' and rowid in (select outgoing.row_id from outgoing);

delete from fare_classes
where $name = 'fare_classes' and rowid in (select outgoing.row_id from outgoing);

delete from fares
where $name = 'fares' and rowid in (select outgoing.row_id from outgoing);

delete from dcps
where $name = 'dcps' and rowid in (select outgoing.row_id from outgoing);

delete from departures
where $name = 'departures' and rowid in (select outgoing.row_id from outgoing);

delete from bookings
where $name = 'bookings' and rowid in (select outgoing.row_id from outgoing);

delete from snapshots
where $name = 'snapshots' and rowid in (select outgoing.row_id from outgoing);

delete from closures
where $name = 'closures' and rowid in (select outgoing.row_id from outgoing);

delete from availability
where $name = 'availability' and rowid in (select outgoing.row_id from outgoing);

delete from scenarios
where $name = 'scenarios' and rowid in (select outgoing.row_id from outgoing);

delete from overrides
where $name = 'overrides' and rowid in (select outgoing.row_id from outgoing);

delete from flights
where $name = 'flights' and rowid in (select outgoing.row_id from outgoing);

delete from market_fares
where $name = 'market_fares' and rowid in (select outgoing.row_id from outgoing);

delete from segments
where $name = 'segments' and rowid in (select outgoing.row_id from outgoing);

delete from built_itineraries
where $name = 'built_itineraries' and rowid in (select outgoing.row_id from outgoing);

delete from rules
where $name = 'rules' and rowid in (select outgoing.row_id from outgoing);
