-- needs: found, network_itineraries, warning

insert into findings
with seen as (
    select
        snapshots.departure_date,
        snapshots.days_before,
        snapshots.itinerary,
        snapshots.fare_class,
        snapshots.pos,
        network_itineraries.network,
        min(snapshots.rowid) as row_id,
        max(snapshots.bookings) as bookings,
        max(snapshots.cancellations) as cancellations
    from snapshots
    inner join network_itineraries on snapshots.itinerary = network_itineraries.itinerary
    where snapshots.departure_date - snapshots.days_before <= $seen_until
    group by all
),

-- `later` counts the flight date's snapshot days after this one.
readings as (
    select
        network,
        departure_date,
        days_before,
        row_number() over (partition by network, departure_date order by days_before) - 1 as later
    from seen
    group by network, departure_date, days_before
),

judged as (
    select
        seen.row_id,
        seen.days_before,
        seen.bookings,
        not list_contains($dcps, seen.days_before) as off_dcp,
        seen.bookings < lag(seen.bookings) over series
        or seen.cancellations < lag(seen.cancellations ignore nulls) over series as falls,
        readings.later - lead(readings.later, 1, -1) over series > 1 as next_missing
    from seen
    inner join readings
        on
            seen.network = readings.network
            and seen.departure_date = readings.departure_date
            and seen.days_before = readings.days_before
    window series as (
        partition by seen.departure_date, seen.itinerary, seen.fare_class, seen.pos
        order by seen.days_before desc
    )
)

select
    'snapshots' as table_name,
    row_id,
    unnest(found([
        warning(
            'snapshots_off_dcp', off_dcp, 'days_before', days_before,
            'are on days that are not DCPs; totals at the DCPs are interpolated'
        ),
        warning(
            'falling_totals', falls, 'bookings', bookings,
            'have a total that falls; a fall in bookings counts as cancellations, and one in '
            || 'cancellations as bookings, unless the day is named as faulty'
        ),
        warning(
            'missing_snapshots', next_missing, 'days_before', days_before,
            'are followed by a snapshot from which their product is missing; its totals are '
            || 'interpolated, or count as unknown after its last row'
        )
    ])) as finding
from judged
where off_dcp or falls or next_missing;
