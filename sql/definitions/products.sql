-- needs: leg_rows, listed_fares, network_itineraries, network_legs, reservations, route_days

-- One row per product without a listed fare that takes one from the prices paid.
create or replace temporary table paid_fares as
select
    unnest($itineraries::varchar[]) as itinerary,
    unnest($fare_classes::varchar[]) as fare_class,
    unnest($points_of_sale::varchar[]) as pos,
    unnest($fares::double[]) as fare;

-- One row per such product and date that sells dearer or cheaper than usual, to three digits.
create or replace temporary table dated_paid_fares as
select
    paid_fares.* replace (printf('%.3g', paid_fares.fare * date_factors.factor)::double as fare),
    date_factors.departure_date
from paid_fares
inner join date_factors on paid_fares.itinerary = date_factors.itinerary;

create or replace temporary view all_fares as
select * exclude (table_name, row_id) from listed_fares
union all by name
select * from paid_fares
union all by name
select * from dated_paid_fares;

-- One row per product with a fare, or with records only: a class that is no longer sold.
-- An itinerary has a row for each day on which it takes seats.
-- Products are numbered within their network, which has `stride` of them.
create or replace temporary table products as
with priced as (
    select
        itinerary,
        fare_class,
        pos,
        coalesce(median(fare) filter (where departure_date is null), median(fare)) as typical_fare
    from all_fares
    group by itinerary, fare_class, pos
),

recorded as (
    select
        itinerary,
        fare_class,
        pos
    from reservations
    where booked_on <= $as_of
    union
    select
        itinerary,
        fare_class,
        pos
    from snapshots
    where departure_date - days_before <= $as_of
),

-- Records in a class that was replaced belong to its successor.
replaced as (
    select
        priced.itinerary,
        fare_classes.fare_class,
        priced.pos
    from priced
    inner join fare_classes on priced.fare_class = fare_classes.replaced_by
),

unpriced as (
    select * from recorded
    except
    select * from replaced
),

known as (
    select
        coalesce(priced.itinerary, unpriced.itinerary) as itinerary,
        coalesce(priced.fare_class, unpriced.fare_class) as fare_class,
        coalesce(priced.pos, unpriced.pos) as pos,
        coalesce(priced.typical_fare, 0) as typical_fare
    from priced
    full join unpriced
        on
            priced.itinerary = unpriced.itinerary
            and priced.fare_class = unpriced.fare_class
            and priced.pos = unpriced.pos
)

select
    network_itineraries.network,
    known.*,
    route_days.day_offset,
    row_number() over (
        network order by known.itinerary, known.fare_class, known.pos, route_days.day_offset
    )::integer - 1 as product,
    (count(*) over network)::integer as stride
from known
inner join network_itineraries on known.itinerary = network_itineraries.itinerary
inner join route_days on known.itinerary = route_days.itinerary
window network as (partition by network_itineraries.network);

-- One row per leg compartment, numbered within its network.
create or replace temporary table compartments as
select
    network_legs.network,
    legs.leg,
    legs.compartment,
    row_number() over (
        partition by network_legs.network order by legs.leg, legs.compartment
    )::integer - 1 as compartment_number
from leg_rows as legs
inner join network_legs on legs.leg = network_legs.leg
group by network_legs.network, legs.leg, legs.compartment;

-- One row per day after DCP 0, with the interval (`stage`, from 1) that it falls in.
create or replace temporary table days as
select
    horizon.days_before::integer as days_before,
    count(*)::integer as stage
from range(list_max($dcps)) as horizon (days_before)
inner join unnest($dcps) as points (dcp) on horizon.days_before < points.dcp
group by horizon.days_before;
