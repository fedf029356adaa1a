-- needs: is_sound_segment, known_day

create or replace temporary table segment_statuses as
select
    unnest($statuses::varchar[]) as status,
    unnest($meanings::varchar[]) as meaning;

-- The rows of `segments` in a source, each with its fate: live, cancelled, no_show, ignored, or
-- unknown for a status without a meaning. One cancelled after departure did not show.
create or replace temporary macro with_fates(source) as table
    select
        own.* replace (coalesce(own.seats, 1) as seats),
        hash(own.pnr, own.departure_date, own.leg, own.origin) as flight,
        hash(
            own.destination, own.fare_class, own.pos, own.booked_on, own.cancelled_on, own.seats,
            own.no_show, own.status, own.fare_paid
        ) as content,
        case
            when own.status is not null and statuses.meaning is null then 'unknown'
            when statuses.meaning = 'ignored' then 'ignored'
            when statuses.meaning = 'no_show' and own.cancelled_on >= own.departure_date
                then 'no_show'
            when own.cancelled_on <= own.departure_date then 'cancelled'
            when known_day(own.cancelled_on, own.departure_date) is not null then 'no_show'
            when statuses.meaning = 'cancelled' then 'cancelled'
            when statuses.meaning = 'no_show' or own.no_show then 'no_show'
            else 'live'
        end as fate
    from query_table(source) as own  -- noqa: RF02
    left join segment_statuses as statuses on own.status = statuses.status
    where own.table_name = 'segments' and is_sound_segment(own);  -- noqa: RF02
