-- needs: instructions

insert into analyst_overrides by name
select
    $departure::date as departure_date,
    $until::date as until,
    $leg::varchar as leg,
    $compartment::varchar as compartment,
    $itinerary::varchar as itinerary,
    $fare_class::varchar as fare_class,
    $pos::varchar as pos,
    $demand_factor::double as demand_factor,
    $min_level::integer as min_level,
    $max_level::integer as max_level,
    $authorized::integer as authorized,
    $reason::varchar as reason,
    $author::varchar as author,
    $now::timestamp as added_at,
    coalesce(max(override_id), 0) + 1 as override_id
from instructions
returning override_id;
