-- Add the products that $control had closed at midday of $day, when half of the day's net sales
-- had been made. An odd sale falls in the morning on every other day.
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
        run_compartments.authorized,
        unnest(run_compartments.fare_classes) as fare_class,
        unnest(run_compartments.authorizations) as class_authorized
    from run_compartments
    semi join in_force on run_compartments.solve_id = in_force.solve_id
),

-- One row per product and seat that it takes.
seats as (
    select
        in_force.solve_id,
        in_force.departure_date - $day as days_before,
        in_force.departure_date - products.day_offset as departure_date,
        products.itinerary,
        products.fare_class,
        products.pos,
        products.is_first,
        products.offered,
        products.protection_level,
        products.adjusted_fare,
        classes.leg,
        classes.compartment,
        classes.authorized,
        classes.class_authorized,
        (coalesce(totals.morning, 0) + coalesce(totals.evening, 0)) / 2 as booked,
        ($day - date '1970-01-01') % 2 / 2 as rounding
    from in_force
    inner join run_products as products on in_force.solve_id = products.solve_id
    inner join routes
        on products.itinerary = routes.itinerary and products.day_offset = routes.day_offset
    inner join classes
        on
            products.solve_id = classes.solve_id
            and routes.leg = classes.leg
            and products.fare_class = classes.fare_class
    left join totals
        on
            in_force.departure_date - products.day_offset = totals.departure_date
            and products.itinerary = totals.itinerary
            and products.fare_class = totals.fare_class
            and products.pos = totals.pos
),

loaded as (
    select
        *,
        floor(sum(booked) over (partition by solve_id, leg, compartment) + rounding)::int as held
    from seats
),

prices as (
    select
        loaded.solve_id,
        loaded.leg,
        loaded.compartment,
        any_value(curves.bid_prices[loaded.held + 1]) as bid_price
    from (
        select distinct
            solve_id,
            leg,
            compartment,
            days_before,
            held
        from loaded
    ) as loaded
    inner join run_bid_prices as curves
        on
            loaded.solve_id = curves.solve_id
            and loaded.leg = curves.leg
            and loaded.compartment = curves.compartment
            and curves.days_before - loaded.days_before between 0 and curves.days - 1
    group by all
)

select
    loaded.departure_date,
    loaded.itinerary,
    loaded.fare_class,
    loaded.pos
from loaded
left join prices
    on
        loaded.solve_id = prices.solve_id
        and loaded.leg = prices.leg
        and loaded.compartment = prices.compartment
where loaded.departure_date >= $day
group by loaded.departure_date, loaded.itinerary, loaded.fare_class, loaded.pos
having
    bool_or(loaded.is_first)
    and case $control
        when 'bid_prices'
            then
                min(loaded.adjusted_fare) filter (where loaded.is_first)
                < sum(coalesce(prices.bid_price, 'infinity'))
        when 'authorizations' then bool_or(loaded.held >= loaded.class_authorized)
        else
            bool_or(
                loaded.held >= loaded.authorized
                or loaded.is_first and loaded.booked + loaded.rounding >= loaded.protection_level
            )
    end;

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
