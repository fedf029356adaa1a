-- A checksum of the tables behind the networks, now and when those were last defined. A rollback
-- takes `linked_from` back together with the definitions.
create temporary table if not exists linked_from (checksum ubigint);

with link_rows as (
    select hash(rowid, legs) as row_hash from legs
    union all
    select hash(rowid, flights) as row_hash from flights
    union all
    select hash(rowid, itineraries, 'listed') as row_hash from itineraries
    union all
    select hash(rowid, built_itineraries) as row_hash from built_itineraries
    union all
    select hash(rowid, fare_classes) as row_hash from fare_classes
    union all
    select hash(rowid, fares) as row_hash from fares
    union all
    select hash(rowid, market_fares) as row_hash from market_fares
)

select
    (coalesce(sum(row_hash), 0) % 18446744073709551557)::ubigint as checksum,
    (select linked_from.checksum from linked_from) as linked
from link_rows;
