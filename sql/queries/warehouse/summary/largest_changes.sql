-- The levels that a run moved most, in seats times fare.
select
    departure_date,
    concat_ws('/', itinerary, fare_class, pos) as product,
    previous_level,
    protection_level
from level_changes
where run_id = $run_id
order by abs(protection_level - previous_level) * fare desc, departure_date asc, product asc
limit 10;
