-- One row per departure, product and interval in which its running totals moved. What moved
-- between two snapshots is spread evenly over the days between them, in whole seats.
with seen as (
    select
        slots.slot,
        products.product,
        products.stride,
        snapshots.fare_class,
        snapshots.days_before,
        any_value(slots.empty_until) as empty_until,
        max(snapshots.bookings) as bookings,
        max(snapshots.cancellations) as cancellations
    from snapshots
    inner join sold_as as products
        on
            snapshots.itinerary = products.itinerary
            and snapshots.fare_class = products.fare_class
            and snapshots.pos = products.pos
    inner join slots
        on
            departure_key(products.network, snapshots.departure_date)
            = departure_key(slots.network, slots.departure_date)
    where slots.from_snapshots and snapshots.departure_date - snapshots.days_before <= $as_of
    group by all
),

-- Before its first row a product is taken as unsold on each day that its departure was read.
readings as (
    select
        slot,
        days_before,
        lag(days_before, 1, any_value(empty_until))
            over (partition by slot order by days_before desc)
            as read_before
    from seen
    group by slot, days_before
),

changes as (
    select
        seen.slot,
        seen.product,
        seen.stride,
        seen.days_before as until_day,
        coalesce(lag(seen.days_before) over series, readings.read_before) as since_day,
        seen.bookings - lag(seen.bookings, 1, 0) over series as booked,
        coalesce(
            seen.cancellations - coalesce(lag(seen.cancellations ignore nulls) over series, 0), 0
        ) as cancelled
    from seen
    inner join readings on seen.slot = readings.slot and seen.days_before = readings.days_before
    window series as (
        partition by seen.slot, seen.product, seen.fare_class order by seen.days_before desc
    )
),

-- A total that falls is a cancellation, so that net bookings are always the snapshot's.
spans as (
    select
        changes.slot,
        changes.product,
        changes.stride,
        changes.since_day,
        changes.until_day,
        greatest(changes.booked, 0) + greatest(-changes.cancelled, 0) as booked,
        greatest(changes.cancelled, 0) + greatest(-changes.booked, 0) as cancelled,
        unnest(generate_series(coalesce(began.stage, 0), coalesce(ended.stage, 0))) as stage
    from changes
    left join days as began on changes.since_day - 1 = began.days_before
    left join days as ended on changes.until_day = ended.days_before
    where changes.booked <> 0 or changes.cancelled <> 0
),

shares as (
    select
        *,
        since_day - until_day as span,
        since_day - greatest(until_day, list_extract($dcps, stage + 1)) as days_by_end,
        since_day - least(since_day, list_extract($dcps, nullif(stage, 0))) as days_by_start
    from spans
)

select
    slot,
    product,
    stage::integer as stage,
    (stage * stride + product)::integer as place,
    sum(round(booked * days_by_end / span) - round(booked * days_by_start / span)) as seats,
    sum(round(cancelled * days_by_end / span) - round(cancelled * days_by_start / span))
        as cancelled
from shares
group by all
order by slot, product, stage;
