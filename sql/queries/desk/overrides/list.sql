-- needs: present_solves

-- One row per override, the analysts' first. Those of the input table have no `override_id`.
with given as (
    select * from analyst_overrides
    union all by name
    select * replace (coalesce(until, departure_date) as until) from overrides
),

applied as (
    select run_overrides.override_id
    from run_overrides
    inner join present_solves on run_overrides.solve_id = present_solves.solve_id
    where present_solves.is_current and run_overrides.override_id is not null
)

select
    given.*,
    case
        when given.ended_at is not null
            then if(given.override_id in (select applied.* from applied), 'ending', 'ended')
        when given.until <= $today then 'flown'
        when given.override_id is null then 'loaded'
        when given.override_id in (select applied.* from applied) then 'published'
        else 'waiting'
    end as state
from given
order by given.override_id desc nulls last, given.departure_date asc;
