delete from legs
where $name = 'legs' and rowid in (select chosen.row_id from chosen);

delete from itineraries
where $name = 'itineraries' and rowid in (select chosen.row_id from chosen);

delete from fare_classes
where $name = 'fare_classes' and rowid in (select chosen.row_id from chosen);

delete from fares
where $name = 'fares' and rowid in (select chosen.row_id from chosen);

delete from dcps
where $name = 'dcps' and rowid in (select chosen.row_id from chosen);

delete from departures
where $name = 'departures' and rowid in (select chosen.row_id from chosen);

delete from bookings
where $name = 'bookings' and rowid in (select chosen.row_id from chosen);

delete from snapshots
where $name = 'snapshots' and rowid in (select chosen.row_id from chosen);

delete from closures
where $name = 'closures' and rowid in (select chosen.row_id from chosen);

delete from availability
where $name = 'availability' and rowid in (select chosen.row_id from chosen);

delete from scenarios
where $name = 'scenarios' and rowid in (select chosen.row_id from chosen);

delete from overrides
where $name = 'overrides' and rowid in (select chosen.row_id from chosen);
