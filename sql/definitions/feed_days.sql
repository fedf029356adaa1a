-- The day up to which records reach, from a table of each `day` with its `row_count`. A few rows
-- far beyond all others are misdated: after a month's silence, fewer than half a usual day's; after
-- ten years', any minority.
create or replace temporary macro reached_day(source) as (
    with days as (
        select
            day,
            sum(row_count) as row_count
        from query_table(source)
        where day is not null
        group by day
    ),

    sides as (
        select
            day,
            day - lag(day) over (order by day) as silence,
            sum(row_count) over (order by day desc) as rows_since,
            sum(row_count) over (order by day) - row_count as rows_before,
            row_number() over (order by day) - 1 as days_before
        from days
    ),

    strays as (
        select min(day) as first_day
        from sides
        where
            (silence > 30 and 2 * rows_since * days_before < rows_before)
            or (silence > 3650 and rows_since <= rows_before)
    )

    select max(days.day)
    from days
    cross join strays
    where coalesce(days.day < strays.first_day, true)
);
