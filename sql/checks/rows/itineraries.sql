insert into findings
select
    'itineraries' as table_name,
    rowid,
    unnest(found([blank('itinerary', itinerary), blank('leg', leg)])) as finding
from itineraries;
