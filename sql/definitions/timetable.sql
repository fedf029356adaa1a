-- One row per row of `flights`. Bit 0 of `weekdays` is Monday, and times are minutes from the
-- midnight before departure; what cannot be read is null. Where lines overlap, the one of least
-- `breadth` holds.
create or replace temporary table flight_lines as
with weeks as (
    select
        unnest($weekday_texts::varchar[]) as written,
        unnest($weekdays::integer[]) as weekdays
),

times as (
    select
        unnest($time_texts::varchar[]) as written,
        unnest($minutes::integer[]) as minutes,
        unnest($days::integer[]) as days
),

-- The days of arrival that follow from time zones.
zoned as (
    select
        unnest($hops::varchar[][]) as hop,
        unnest($arrival_days::integer[]) as days
),

lines as (
    select
        flights.rowid as row_id,
        flights.leg,
        flights.compartment,
        flights.capacity,
        flights.denied_boarding_cost,
        flights.first_date,
        least(flights.last_date, date '2199-12-31') as last_date,
        if(flights.weekdays <> '', weeks.weekdays, 127) as weekdays,
        nullif(flights.origin, '') as origin,
        nullif(flights.destination, '') as destination,
        nullif(flights.succeeds, '') as succeeds,
        if(coalesce(leaving.days, 0) = 0, leaving.minutes, null) as departs,
        -- Without time zones, an arrival up to an hour before the departure is a short westward
        -- flight on the same day.
        landing.minutes + 1440 * coalesce(
            landing.days, zoned.days, (landing.minutes < leaving.minutes - 60)::integer, 0
        ) as arrives
    from flights
    left join weeks on flights.weekdays = weeks.written
    left join times as leaving on flights.departs = leaving.written
    left join times as landing on flights.arrives = landing.written
    left join zoned
        on [flights.origin, flights.destination, flights.departs, flights.arrives] = zoned.hop
)

select
    *,
    (last_date - first_date) * 8 + bit_count(weekdays) as breadth
from lines;

create or replace temporary macro is_on(weekdays, day) as
(weekdays >> (isodow(day) - 1)) & 1 = 1;

-- One row per leg and day of its timetable in a span, and more where lines overlap. Only on a leg
-- with a capacity of 0 somewhere do the compartments and the order of the lines matter.
create or replace temporary macro flight_days(first_day, last_day) as table
    with spans as (
        select distinct
            leg,
            weekdays,
            breadth,
            greatest(first_date, first_day) as since,
            least(last_date, last_day) as until,
            capacity > 0 as has_seats,
            if(min(capacity) over (partition by leg) = 0, compartment, null) as cabin
        from flight_lines
    ),

    days as (
        select
            *,
            since + unnest(range(until - since + 1))::integer as departure_date
        from spans
    )

    select
        leg,
        departure_date,
        has_seats
    from days
    where is_on(weekdays, departure_date) and cabin is null
    union all
    select
        leg,
        departure_date,
        arg_min(has_seats, breadth) as has_seats
    from days
    where is_on(weekdays, departure_date) and cabin is not null
    group by leg, cabin, departure_date;

-- One row per row of the two tables that define legs.
create or replace temporary view leg_rows as
select
    'legs' as table_name,
    rowid as row_id,
    leg,
    compartment,
    origin,
    destination,
    departure_date as last_date
from legs
union all
select
    'flights' as table_name,
    row_id,
    leg,
    compartment,
    origin,
    destination,
    last_date
from flight_lines;

-- One row per leg whose stations are known: those of its undated rows, or else its latest.
create or replace temporary view leg_stations as
select distinct on (leg)
    leg,
    origin,
    destination
from leg_rows
where origin <> '' and destination <> ''
order by leg asc, last_date desc nulls first, origin asc, destination asc;
