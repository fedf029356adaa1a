-- needs: flights_today, is_held, leg_sales, route_legs

-- The bookings of a leg, on its date and on the same weekday last year.
create or replace temporary table flight_sales as
select * from leg_sales($departure, $departure, $longest)
where leg = $leg and booked_on <= $today
union all
select * from leg_sales($departure - $year, $departure - $year, $longest)
where leg = $leg and booked_on <= $today;

-- One row per product and itinerary date that takes a seat on the leg, with its controls, which
-- are those of its first day.
with parts as (
    select
        run_products.*,
        route_legs.share,
        $departure - run_products.day_offset as departure_date
    from run_products
    inner join route_legs
        on
            run_products.itinerary = route_legs.itinerary
            and run_products.day_offset = route_legs.day_offset
    where run_products.solve_id = $solve_id and route_legs.leg = $leg
),

firsts as (
    select
        run_products.*,
        flights_today.departure_date - run_products.day_offset as departure_date
    from run_products
    inner join flights_today on run_products.solve_id = flights_today.solve_id
    where
        run_products.is_first
        and flights_today.network = $network
        and flights_today.departure_date between $departure - $longest and $departure
),

successors as (
    select distinct
        fare_class,
        replaced_by
    from fare_classes
    where replaced_by <> ''
),

held as (
    select
        flight_sales.departure_date,
        flight_sales.itinerary,
        flight_sales.pos,
        coalesce(parts.fare_class, successors.replaced_by) as fare_class,
        sum(flight_sales.seats) as seats,
        sum(flight_sales.seats) filter (flight_sales.fare_paid is not null) as seats_paid,
        sum(flight_sales.seats * flight_sales.fare_paid) as paid
    from flight_sales
    left join parts using (departure_date, itinerary, fare_class, pos)
    left join successors on flight_sales.fare_class = successors.fare_class
    where
        flight_sales.seat_date = $departure
        and is_held(flight_sales.booked_on, flight_sales.cancelled_on, $today)
    group by all
)

select
    parts.departure_date,
    parts.itinerary,
    parts.fare_class,
    parts.pos,
    parts.fare,
    parts.share,
    parts.demand_to_come,
    firsts.sell_up,
    firsts.sell_up_class,
    firsts.adjusted_fare,
    firsts.protection_level,
    coalesce(parts.offered and firsts.offered, false) as offered,
    round(coalesce(held.seats, 0))::integer as booked_now,
    parts.share * (
        coalesce(held.paid, 0)
        + parts.fare * (coalesce(held.seats, 0) - coalesce(held.seats_paid, 0))
    ) as booked_revenue
from parts
left join firsts using (departure_date, itinerary, fare_class, pos)
left join held using (departure_date, itinerary, fare_class, pos)
where parts.offered or parts.booked > 0 or held.seats > 0
order by parts.departure_date, parts.itinerary, parts.fare, parts.fare_class, parts.pos;
