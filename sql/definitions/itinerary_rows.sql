-- The rows of the listed itineraries, and of the built ones whose code is not listed.
create or replace temporary view itinerary_rows as
select
    'itineraries' as table_name,
    rowid as row_id,
    *
from itineraries
union all by name
select
    'built_itineraries' as table_name,
    built.rowid as row_id,
    built.*
from built_itineraries as built
anti join itineraries on built.itinerary = itineraries.itinerary;

-- The same without repeats, each with the leg listed before it.
create or replace temporary view listed_steps as
select
    itinerary,
    leg,
    day_offset,
    min(row_id) as place,
    bool_or(table_name = 'built_itineraries') as is_built,
    lag(leg) over (partition by itinerary order by min(row_id)) as leg_before
from itinerary_rows
where itinerary is not null
group by itinerary, leg, day_offset;
