-- The last day that the records reach, from a table of `day` and `row_count`. Late rows are ignored
-- as misdated if they follow a gap of over 30 days and are fewer than half a usual day's, or follow
-- a gap of over ten years and are at most half of all rows.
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
