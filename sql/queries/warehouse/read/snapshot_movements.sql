-- needs: closed_spells, days, scope_products, seen_snapshots

-- One row per flight date, product and interval in which its running totals moved. Between two
-- snapshots, cancellations are spread evenly over the days and bookings over the days on sale.
with seen as (
    select
        * exclude (bookings, cancellations),
        max(bookings) as bookings,
        max(cancellations) as cancellations
    from seen_snapshots($as_of)
    group by all
),

-- Before its first row a product is taken as unsold on each day that its flight date was read.
readings as (
    select
        date_id,
        day_offset,
        days_before,
        lag(days_before, 1, any_value(empty_until))
            over (partition by date_id, day_offset order by days_before desc)
            as read_before
    from seen
    group by date_id, day_offset, days_before
),

changes as (
    select
        seen.*,
        coalesce(lag(seen.days_before) over series, readings.read_before) as since_day,
        lag(seen.bookings, 1, 0) over series as booked_before,
        coalesce(lag(seen.cancellations ignore nulls) over series, 0) as cancelled_before,
        seen.bookings - booked_before as bookings_rise,
        coalesce(seen.cancellations - cancelled_before, 0) as cancellations_rise
    from seen
    inner join readings
        on
            seen.date_id = readings.date_id
            and seen.day_offset = readings.day_offset
            and seen.days_before = readings.days_before
    window series as (
        partition by seen.date_id, seen.product, seen.fare_class order by seen.days_before desc
    )
),

-- A fall in bookings counts as cancellations, and the reverse, so that net bookings always match
-- the snapshot.
spans as (
    select
        changes.*,
        greatest(changes.bookings_rise, 0) + greatest(-changes.cancellations_rise, 0) as booked,
        greatest(changes.cancellations_rise, 0) + greatest(-changes.bookings_rise, 0) as cancelled,
        unnest(generate_series(coalesce(began.stage, 0), coalesce(ended.stage, 0))) as stage
    from changes
    left join days as began on changes.since_day - 1 = began.days_before
    left join days as ended on changes.days_before = ended.days_before
    where changes.bookings_rise <> 0 or changes.cancellations_rise <> 0
),

-- The days that a span has in each of its intervals, both ends included.
pieces as (
    select
        *,
        least(since_day, list_extract($dcps, nullif(stage, 0))) - 1 as first_day,
        greatest(days_before, list_extract($dcps, stage + 1)) as last_day,
        first_day - last_day + 1 as day_count
    from spans
),

closed as (
    select
        pieces.date_id,
        pieces.product,
        pieces.first_day,
        pieces.last_day,
        list_unique(flatten(list(generate_series(
            greatest(pieces.last_day, spells.last_day), least(pieces.first_day, spells.first_day)
        )))) as day_count
    from pieces
    inner join scope_products
        on pieces.network = scope_products.network and pieces.product = scope_products.product
    -- One key, for the reason given in departure_key.sql.
    inner join closed_spells as spells
        on
            (pieces.date_id::bigint << 32) + scope_products.scope
            = (spells.date_id::bigint << 32) + spells.scope
    where pieces.day_count < pieces.since_day - pieces.days_before
    group by pieces.date_id, pieces.product, pieces.first_day, pieces.last_day
),

-- Totals at the end of each piece, in whole seats. Plain rounding would put every lone booking in
-- the middle of its span, so the threshold varies evenly with date, product and day.
totals as (
    select
        pieces.*,
        pieces.day_count - coalesce(closed.day_count, 0) as open_days,
        (pieces.since_day - pieces.last_day) / (pieces.since_day - pieces.days_before) as passed,
        sum(open_days) over (span order by pieces.stage)
        / nullif(sum(open_days) over span, 0) as passed_open,
        (
            (pieces.departure_date - date '1970-01-01')::bigint * 617
            + pieces.product::bigint * 754 + pieces.days_before * 569
        ) % 1000 / 1000 + 0.0005 as dither,
        floor(pieces.booked * coalesce(passed_open, passed) + dither) as booked_by_end,
        -- No seat is cancelled before it is held.
        least(
            floor(pieces.cancelled * passed + dither),
            booked_by_end + greatest(
                pieces.booked_before - pieces.cancelled_before, pieces.cancelled - pieces.booked
            )
        ) as cancelled_by_end
    from pieces
    left join closed
        on
            pieces.date_id = closed.date_id
            and pieces.product = closed.product
            and pieces.first_day = closed.first_day
            and pieces.last_day = closed.last_day
    window span as (
        partition by pieces.date_id, pieces.product, pieces.fare_class, pieces.days_before
    )
)

select
    date_id,
    product,
    stage::integer as stage,
    (stage * stride + product)::integer as place,
    booked_by_end - lag(booked_by_end, 1, 0) over span as seats,
    cancelled_by_end - lag(cancelled_by_end, 1, 0) over span as cancelled
from totals
window span as (partition by date_id, product, fare_class, days_before order by stage)
order by all;
