-- One row per override or rule, from a file or the desk. Only a rule has an `action`, and only a
-- rule may lack dates. The `key` is its number, or else a digest of its row.
create or replace temporary view instructions as
with given as (
    select * replace (coalesce(until, departure_date) as until) from overrides
    union all by name
    select * from analyst_overrides
    union all by name
    select * rename (first_date as departure_date, last_date as until) from rules
    union all by name
    select * rename (first_date as departure_date, last_date as until) from analyst_rules
),

filled as (
    select distinct
        * replace (
            coalesce(leg, '') as leg,
            coalesce(compartment, '') as compartment,
            coalesce(itinerary, '') as itinerary,
            coalesce(fare_class, '') as fare_class,
            coalesce(pos, '') as pos,
            coalesce(weekdays, '') as weekdays,
            coalesce(reason, '') as reason
        )
    from given
)

select
    *,
    coalesce(override_id::varchar, 'file-' || left(md5(to_json(filled)), 12)) as key,
    if(action is null, 'override', 'rule') as noun
from filled;
