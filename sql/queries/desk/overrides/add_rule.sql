-- needs: instructions

insert into analyst_rules by name
select
    $action::varchar as action,
    $value::double as value,
    $leg::varchar as leg,
    $itinerary::varchar as itinerary,
    $fare_class::varchar as fare_class,
    $pos::varchar as pos,
    $first_date::date as first_date,
    $last_date::date as last_date,
    $weekdays::varchar as weekdays,
    $min_days_before::integer as min_days_before,
    $max_days_before::integer as max_days_before,
    $min_load::double as min_load,
    $reason::varchar as reason,
    $author::varchar as author,
    $now::timestamp as added_at,
    coalesce(max(override_id), 0) + 1 as override_id
from instructions
returning override_id;
