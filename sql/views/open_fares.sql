-- needs: business_day, solves

-- The selling rule, and the fares that it leaves open. tasks/domain/selling.py has the same rule.
-- noqa: disable=RF02,PRS,ST03

-- One row per itinerary, leg and day, as last fitted. Older releases stored no legs with a fit.
create or replace view fitted_routes as
with fitted as (
    select distinct
        itinerary,
        unnest(legs) as leg,
        day_offset
    from fitted_products
)

select * from fitted
union
select
    itineraries.itinerary,
    itineraries.leg,
    coalesce(itineraries.day_offset, 0)::smallint as day_offset
from itineraries
anti join fitted on itineraries.itinerary = fitted.itinerary;

-- One row per product with controls, on its itinerary's date.
create or replace view published_products as
select
    solves.solve_id,
    solves.run_id,
    solves.network,
    solves.as_of,
    solves.departure_date as first_seat_date,
    solves.departure_date - run_products.day_offset as departure_date,
    run_products.itinerary,
    run_products.fare_class,
    run_products.pos,
    run_products.offered,
    run_products.fare,
    run_products.adjusted_fare,
    run_products.protection_level as booking_limit,
    run_products.booked
from solves
inner join run_products on solves.solve_id = run_products.solve_id
where run_products.is_first;

-- One row: the control in force, from the settings of the latest run that did not fail, and the
-- selling day.
create or replace view selling_terms as
select
    coalesce(
        arg_max_null(runs.settings ->> '$.demand.controls_in_force', runs.run_id), 'bid_prices'
    ) as control,
    (select business_day.selling_day from business_day) as selling_day
from runs
where runs.status != 'failed';

create or replace macro last_seat_date(departure_date) as
departure_date + (select coalesce(max(run_routes.day_offset), 0) from run_routes);

-- One row per published solve between two dates, with the `days_before` of its bid prices for a
-- selling day. A day before its first curve takes the first, and one after its last takes the last.
create or replace macro curves_on(selling_day, first_date, last_date) as table
    select
        solves.solve_id,
        min(run_bid_prices.days_before) as days_before
    from solves
    inner join run_bid_prices on solves.solve_id = run_bid_prices.solve_id
    where
        solves.departure_date between first_date and last_date
        and solves.departure_date - run_bid_prices.days_before
        <= greatest(selling_day, solves.as_of + 1)
    group by solves.solve_id;

-- One row per seat that each of the `products` takes. That table is like `published_products`, and
-- its dates lie between the two given. A seat without controls is closed. The table `held` is
-- like `seats_in_hand`.
create or replace macro product_seats(products, held, selling_day, first_date, last_date) as table
    with solved as (
        select
            solve_id,
            departure_date
        from solves
        where departure_date between first_date and last_seat_date(last_date)
    ),

    curves as (
        select run_bid_prices.*
        from run_bid_prices
        semi join curves_on(selling_day, first_date, last_seat_date(last_date)) as today
            on
                run_bid_prices.solve_id = today.solve_id
                and run_bid_prices.days_before = today.days_before
    ),

    cabins as (
        select
            solved.solve_id,
            solved.departure_date as seat_date,
            cabin.leg,
            cabin.compartment,
            cabin.capacity,
            cabin.authorized,
            coalesce(counts.booked, cabin.booked) as booked,
            -- Cut here, once per cabin: a cut per product copies each curve many times over.
            curves.bid_prices[coalesce(counts.booked, cabin.booked) + 1:] as next_bid_prices,
            curves.bid_prices[coalesce(counts.booked, cabin.booked) + 1] as bid_price,
            unnest(cabin.fare_classes) as fare_class,
            unnest(cabin.authorizations) as class_authorized
        from solved
        inner join run_compartments as cabin on solved.solve_id = cabin.solve_id
        left join query_table(held) as counts
            on
                solved.departure_date = counts.departure_date
                and cabin.leg = counts.leg
                and cabin.compartment = counts.compartment
        left join curves
            on
                cabin.solve_id = curves.solve_id
                and cabin.leg = curves.leg
                and cabin.compartment = curves.compartment
    ),

    ruled as (
        select
            solve_id,
            itinerary,
            fare_class,
            pos,
            day_offset,
            min(most_booked) as most_booked,
            list((load_leg, closing_load)) filter (closing_load is not null) as loads
        from run_rulings
        semi join solved using (solve_id)
        where coalesce(most_booked, closing_load) is not null
        group by all
    )

    select
        product.*,
        routes.leg,
        routes.day_offset,
        product.departure_date + routes.day_offset as seat_date,
        cabins.solve_id as seat_solve_id,
        cabins.compartment,
        coalesce(cabins.capacity, 0) as capacity,
        coalesce(cabins.booked, 0) as seats_booked,
        coalesce(cabins.authorized, 0) as authorized,
        coalesce(cabins.class_authorized, 0) as class_authorized,
        coalesce(cabins.next_bid_prices, []) as next_bid_prices,
        coalesce(cabins.bid_price, 'infinity')::double as bid_price,
        least(
            ruled.most_booked - product.booked,
            ceil(
                cabins.capacity * list_min(list_transform(
                    ruled.loads, lambda own: if(own[1] in ('', routes.leg), own[2], null)
                )) - 1e-9
            ) - cabins.booked
        ) as left_by_rules
    from query_table(products) as product
    left join run_routes as routes
        on
            product.run_id = routes.run_id
            and product.network = routes.network
            and product.itinerary = routes.itinerary
    left join cabins
        on
            product.departure_date + routes.day_offset = cabins.seat_date
            and routes.leg = cabins.leg
            and product.fare_class = cabins.fare_class
    left join ruled
        on
            cabins.solve_id = ruled.solve_id
            and product.itinerary = ruled.itinerary
            and product.fare_class = ruled.fare_class
            and product.pos = ruled.pos
            and routes.day_offset = ruled.day_offset;

-- How many seats in a row the fare can buy, against the sum of these bid-price curves. Each curve
-- begins at the next seat. Bid prices never fall as bookings rise, so bisection finds it.
create or replace macro seats_covered(adjusted_fare, curves) as
list_reduce(
    list_transform(
        range(floor(log2(len(curves[1]) + 1))::integer, -1, -1), lambda power: 1 << power
    ),
    lambda sold, step: sold + step * (
        adjusted_fare >= list_sum(
            list_transform(curves, lambda curve: coalesce(curve[sold + step], 'infinity')::double)
        )
    )::integer,
    0
);

-- The selling rule. One row per product: whether `control` sells its next seat, and how many.
create or replace macro availability(control, products, held, selling_day, first_date, last_date) as table
    with totals as (
        select
            run_id,
            network,
            departure_date,
            itinerary,
            fare_class,
            pos,
            offered,
            fare,
            adjusted_fare,
            booking_limit,
            booked,
            min(compartment) as compartment,
            max(compartment) as other_compartment,
            min(authorized - seats_booked) as authorized_left,
            min(class_authorized - seats_booked) as class_left,
            min(left_by_rules) as left_by_rules,
            sum(bid_price) as cost,
            list(next_bid_prices) as curves
        from product_seats(products, held, selling_day, first_date, last_date)
        group by all
    ),

    limited as (
        select
            *,
            case control
                when 'levels' then least(booking_limit - booked, authorized_left)
                when 'authorizations' then class_left
            end as room
        from totals
    )

    select
        * exclude (
            compartment, other_compartment, authorized_left, class_left, left_by_rules,
            cost, curves, room
        ),
        concat_ws('+', compartment, nullif(other_compartment, compartment)) as cabin,
        offered
        and coalesce(left_by_rules > 0, true)
        and coalesce(room > 0, adjusted_fare >= cost) as is_open,
        if(
            is_open, least(left_by_rules, coalesce(room, seats_covered(adjusted_fare, curves))), 0
        )::integer as seats
    from limited;

-- One row per product on sale between two dates, with its bookings at the latest count.
create or replace macro products_on_sale(first_date, last_date) as table
    select published_products.* replace (coalesce(bookings_in_hand.booked, 0) as booked)
    from published_products
    left join bookings_in_hand using (departure_date, itinerary, fare_class, pos)
    where
        departure_date between first_date and last_date
        and first_seat_date between first_date and last_seat_date(last_date)  -- spares a full scan
        and departure_date > (select coalesce(business_day.as_of, '-infinity') from business_day);

-- The rows of `open_fares` between two dates. Counting seats is slow, so only those of each
-- cheapest open class are counted.
create or replace macro open_fares_between(first_date, last_date) as table
    with on_sale as (
        select * from products_on_sale(first_date, last_date)
    ),

    journeys as materialized (
        select
            run_id,
            network,
            departure_date,
            itinerary,
            pos,
            cabin,
            arg_min(
                { 'fare_class': fare_class, 'fare': fare, 'adjusted_fare': adjusted_fare,
                'booking_limit': booking_limit, 'booked': booked, 'offered': offered },
                (fare, fare_class)
            ) filter (is_open) as product
        from availability(
            (select control from selling_terms), 'on_sale', 'seats_in_hand',
            (select selling_day from selling_terms), first_date, last_date
        )
        group by all
    ),

    cheapest as (
        select
            * exclude (product, cabin),
            unnest(product)
        from journeys
        where product is not null
    )

    select
        departure_date,
        itinerary,
        pos,
        cabin as compartment,
        fare_class,
        fare,
        seats
    from availability(
        (select control from selling_terms), 'cheapest', 'seats_in_hand',
        (select selling_day from selling_terms), first_date, last_date
    )
    union all by name
    select
        departure_date,
        itinerary,
        pos,
        cabin as compartment,
        0 as seats
    from journeys
    where product is null;

-- One row per date on sale, itinerary, point of sale and compartment.
create or replace view open_fares as
select * from open_fares_between('-infinity'::date, 'infinity'::date);
