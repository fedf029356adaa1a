-- needs: instructions, present_solves

-- One row per override or rule: the analysts', the latest first, and then those of files.
with applied as (
    select distinct run_overrides.override_id
    from run_overrides
    inner join present_solves on run_overrides.solve_id = present_solves.solve_id
    where present_solves.is_current and run_overrides.override_id is not null
),

-- A completed run has solved all that was due. An earlier override that it did not apply covers
-- nothing on sale, and needs no further run.
latest as (
    select max(started_at) as started_at
    from runs
    where command = 'optimize' and status = 'completed'
)

select
    given.* replace (
        nullif(given.leg, '') as leg,
        nullif(given.compartment, '') as compartment,
        nullif(given.itinerary, '') as itinerary,
        nullif(given.fare_class, '') as fare_class,
        nullif(given.pos, '') as pos,
        nullif(given.weekdays, '') as weekdays
    ),
    case
        when given.ended_at is not null
            then if(applied.override_id is null, 'ended', 'ending')
        when given.until <= $today then 'flown'
        when given.override_id is null then 'loaded'
        when applied.override_id is not null then 'published'
        else 'waiting'
    end as state,
    state = 'ending'  -- noqa: RF02
    or (state = 'waiting' and coalesce(given.added_at > latest.started_at, true))  -- noqa: RF02
        as needs_a_run
from instructions as given
left join applied on given.override_id = applied.override_id
cross join latest
order by given.override_id desc nulls last, given.departure_date asc, given.key asc;
