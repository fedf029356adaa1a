create or replace temporary macro is_sound_segment(segment) as
coalesce(
    segment.pnr <> '' and segment.leg <> '' and segment.fare_class <> '' and segment.pos <> ''
    and segment.booked_on between date '1980-01-01' and segment.departure_date
    and segment.departure_date <= date '2199-12-31'
    and coalesce(segment.cancelled_on >= date '1980-01-01', true)
    and coalesce(segment.seats, 1) between 1 and 1000000
    and coalesce(segment.fare_paid, 0) between 0 and 1e12,
    false
);

-- One row per booking that was chained from segments, as its id tells.
create or replace temporary view chained_bookings as
select
    rowid as row_id,
    regexp_extract(booking_id, '(?s)^(.*) \(trip \d+\)$', 1) as pnr,
    *
from bookings
where ends_with(booking_id, ')') and regexp_matches(booking_id, ' \(trip \d+\)$');

-- One row. These are sums and MD5, since hash() may differ in the next release of DuckDB.
create or replace temporary view chaining_checksums as
with records as (
    select
        true as is_segment,
        concat_ws(' ', leg, fare_class, pos, status, no_show, origin, destination) as codes,
        seats,
        departure_date,
        booked_on,
        cancelled_on
    from segments
    union all
    select
        false as is_segment,
        itinerary as codes,
        seats,
        departure_date,
        booked_on,
        cancelled_on
    from chained_bookings
),

totals as (
    select
        is_segment,
        md5_number_lower(concat_ws(
            ' ', codes, count(*), sum(seats), sum(departure_date - date '1970-01-01'),
            sum(booked_on - date '1970-01-01'), sum(cancelled_on - date '1970-01-01')
        )) as checksum
    from records
    group by is_segment, codes
)

select
    coalesce(bit_xor(checksum) filter (is_segment), 0)::varchar as segments,
    coalesce(bit_xor(checksum) filter (not is_segment), 0)::varchar as bookings
from totals;
