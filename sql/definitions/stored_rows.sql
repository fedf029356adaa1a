-- All input tables as one, so that a statement can name its table by a parameter.
create or replace temporary view stored_rows as
select 'legs' as table_name, rowid as row_id, * from legs
union all by name
select 'itineraries' as table_name, rowid as row_id, * from itineraries
union all by name
select 'fare_classes' as table_name, rowid as row_id, * from fare_classes
union all by name
select 'fares' as table_name, rowid as row_id, * from fares
union all by name
select 'dcps' as table_name, rowid as row_id, * from dcps
union all by name
select 'departures' as table_name, rowid as row_id, * from departures
union all by name
select 'bookings' as table_name, rowid as row_id, * from bookings
union all by name
select 'snapshots' as table_name, rowid as row_id, * from snapshots
union all by name
select 'closures' as table_name, rowid as row_id, * from closures
union all by name
select 'availability' as table_name, rowid as row_id, * from availability
union all by name
select 'scenarios' as table_name, rowid as row_id, * from scenarios
union all by name
select 'overrides' as table_name, rowid as row_id, * from overrides
union all by name
select 'rules' as table_name, rowid as row_id, * from rules
union all by name
select 'stations' as table_name, rowid as row_id, * from stations
union all by name
select 'exchange_rates' as table_name, rowid as row_id, * from exchange_rates
union all by name
select 'seats' as table_name, rowid as row_id, * from seats
union all by name
select 'restrictions' as table_name, rowid as row_id, * from restrictions
union all by name
select 'flights' as table_name, rowid as row_id, * from flights
union all by name
select 'market_fares' as table_name, rowid as row_id, * from market_fares
union all by name
select 'segments' as table_name, rowid as row_id, * from segments
union all by name
select 'built_itineraries' as table_name, rowid as row_id, * from built_itineraries;

-- Where ids are PNRs, a booking's id is its PNR with its itinerary and date appended, once only.
create or replace temporary macro segment(itinerary, departure_date) as
' @' || itinerary || ' ' || departure_date::varchar;

create or replace temporary macro segment_id(booking_id, itinerary, departure_date) as
if(
    ends_with(booking_id, segment(itinerary, departure_date)),
    booking_id,
    booking_id || segment(itinerary, departure_date)
);
