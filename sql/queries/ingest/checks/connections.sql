-- needs: days_in_common, flight_times, leg_stations, routes

-- One row per change of leg that cannot be made, in place or in time. A stay on one leg has none.
with steps as (
    select
        routes.itinerary,
        routes.leg,
        routes.is_stated,
        lag(routes.leg) over flown as leg_before,
        routes.day_offset - lag(routes.day_offset) over flown as later
    from routes
    window flown as (partition by routes.itinerary order by routes.day_offset, routes.place)
),

changes as (
    select
        steps.leg_before,
        steps.leg,
        steps.later,
        steps.is_stated,
        landing.destination as lands_at,
        leaving.origin as leaves_from,
        list(steps.itinerary order by steps.itinerary) as itineraries
    from steps
    left join leg_stations as landing on steps.leg_before = landing.leg
    left join leg_stations as leaving on steps.leg = leaving.leg
    where steps.leg <> steps.leg_before
    group by all
),

waits as (
    select
        changes.leg_before,
        changes.leg,
        changes.later,
        changes.is_stated,
        days_in_common(inbound, outbound, changes.later) as days,  -- noqa: RF02
        outbound.departs + 1440 * changes.later - inbound.arrives as wait,
        greatest(inbound.first_date, outbound.first_date - changes.later) as since
    from changes
    inner join flight_times as inbound on changes.leg_before = inbound.leg
    inner join flight_times as outbound on changes.leg = outbound.leg
),

timed as (
    select
        leg_before,
        leg,
        later,
        is_stated,
        sum(days) = 0 as never_meet,
        min(since) filter (days > 0 and wait < 0) as missed_from,
        min(since) filter (days > 0 and wait > $longest_wait and not is_stated) as waits_from
    from waits
    group by leg_before, leg, later, is_stated
),

judged as (
    select
        changes.itineraries,
        case
            when changes.lands_at <> changes.leaves_from
                then format(
                    '{} arrives at {}, but {} leaves from {}',
                    changes.leg_before, changes.lands_at, changes.leg, changes.leaves_from
                )
            when timed.never_meet
                then format('{} never flies when {} needs it', changes.leg, changes.leg_before)
            when timed.missed_from is not null
                then format(
                    '{} leaves before {} arrives, in the period from {}',
                    changes.leg, changes.leg_before, timed.missed_from
                )
            when timed.waits_from is not null
                then format(
                    '{} leaves over {} hours after {} arrives, in the period from {}',
                    changes.leg, $longest_wait // 60,  -- noqa: RF02
                    changes.leg_before, timed.waits_from
                )
        end as problem
    from changes
    left join timed
        on
            changes.leg_before = timed.leg_before and changes.leg = timed.leg
            and changes.later = timed.later and changes.is_stated = timed.is_stated
)

select
    unnest(itineraries) as itinerary,
    problem
from judged
where problem is not null
order by all;
