-- needs: blank, fault, found

insert into findings
select
    'itineraries' as table_name,
    rowid,
    unnest(found([
        blank('itinerary', itinerary),
        blank('leg', leg),
        fault(
            day_offset not between 0 and 366, 'day_offset', day_offset,
            'is not between 0 and 366 days after the date of the itinerary'
        )
    ])) as finding
from itineraries;
