-- needs: reservations, routes

-- Add the products that $control had closed at midday of $day, when half of the day's net sales had
-- been made. Half a seat is rounded up and down on alternate days, to avoid bias.
create or replace temporary table closed_on_day as
with in_force as (
    select
        solve_id,
        departure_date
    from solves
    where as_of < $day and departure_date >= $day
),

ends as (
    select
        departure_date,
        itinerary,
        fare_class,
        pos,
        sum(coalesce(seats, 1) * (booked_on < $day and coalesce(cancelled_on >= $day, true))::int)
            as morning,
        sum(coalesce(seats, 1) * coalesce(cancelled_on > $day, true)::int) as evening
    from reservations
    where departure_date >= $day - $longest and booked_on <= $day  -- noqa: RF02
    group by all
),

totals as (
    select * from ends
    union all
    select
        departure_date,
        itinerary,
        fare_class,
        pos,
        arg_min(bookings - coalesce(cancellations, 0), days_before)
        filter (where departure_date - days_before < $day) as morning,
        arg_min(bookings - coalesce(cancellations, 0), days_before) as evening
    from snapshots
    where
        departure_date >= $day - $longest  -- noqa: RF02
        and departure_date - days_before <= $day
        and departure_date::varchar || itinerary not in (
            select ends.departure_date::varchar || ends.itinerary from ends
        )
    group by all
),

classes as (
    select
        run_compartments.solve_id,
        run_compartments.leg,
        run_compartments.compartment,
        unnest(run_compartments.fare_classes) as fare_class
    from run_compartments
    semi join in_force on run_compartments.solve_id = in_force.solve_id
),

midday as (
    select
        departure_date,
        itinerary,
        fare_class,
        pos,
        (coalesce(morning, 0) + evening) / 2 as booked
    from totals
),

rounding as (
    select ($day - date '1970-01-01') % 2 / 2 as up
),

loads as (  -- noqa: ST03
    select
        in_force.departure_date,
        classes.leg,
        classes.compartment,
        floor(coalesce(sum(sold.booked), 0) + any_value(rounding.up))::integer as booked
    from in_force
    cross join rounding
    inner join classes on in_force.solve_id = classes.solve_id
    left join (
        select
            midday.fare_class,
            midday.booked,
            routes.leg,
            midday.departure_date + routes.day_offset as seat_date
        from midday
        inner join routes on midday.itinerary = routes.itinerary
    ) as sold
        on
            in_force.departure_date = sold.seat_date
            and classes.leg = sold.leg
            and classes.fare_class = sold.fare_class
    group by in_force.departure_date, classes.leg, classes.compartment
),

products as (  -- noqa: ST03
    select
        published_products.* replace (
            floor(coalesce(midday.booked, 0) + rounding.up)::integer as booked
        )
    from published_products
    cross join rounding
    left join midday using (departure_date, itinerary, fare_class, pos)
    where published_products.as_of < $day and published_products.departure_date >= $day
)

select
    departure_date,
    itinerary,
    fare_class,
    pos
from availability($control, 'products', 'loads', $day, $day, 'infinity'::date)
where not is_open;

merge into closed_by_controls as spells
using closed_on_day as closed
    on
        spells.departure_date = closed.departure_date
        and spells.itinerary = closed.itinerary
        and spells.fare_class = closed.fare_class
        and spells.pos = closed.pos
        and spells.closed_until = $day - 1
when matched then update set closed_until = $day
when not matched then
    insert values (
        closed.departure_date, closed.itinerary, closed.fare_class, closed.pos, $day, $day
    );
