-- One row per product of a solve and seat that it takes, on whichever date, with the published
-- controls of that seat on the product's first selling day. A seat without controls is closed.
create or replace temporary macro product_seats(own_id, own_itinerary) as table
    with products as (
        select
            run_products.*,
            run_solves.network,
            run_solves.as_of,
            run_solves.departure_date - run_products.day_offset as departure_date
        from run_products
        inner join run_solves on run_products.solve_id = run_solves.solve_id
        where
            run_products.solve_id = own_id  -- noqa: RF02
            and run_products.is_first
            and coalesce(run_products.itinerary = own_itinerary, true)  -- noqa: RF02
    ),

    seats as (
        select
            products.itinerary,
            products.fare_class,
            products.pos,
            products.fare,
            routes.leg,
            routes.place,
            routes.day_offset,
            solves.solve_id,
            products.departure_date + routes.day_offset as seat_date,
            seat_date - greatest(products.as_of, solves.as_of) - 1 as days_before
        from products
        inner join routes on products.itinerary = routes.itinerary
        left join solves
            on
                products.network = solves.network
                and products.departure_date + routes.day_offset = solves.departure_date
    ),

    compartments as (
        select * from run_compartments
        where solve_id in (select seats.solve_id from seats)
    ),

    curves as (
        select * from run_bid_prices
        where solve_id in (select seats.solve_id from seats)
    )

    select
        seats.*,
        coalesce(compartments.compartment, '') as compartment,
        coalesce(compartments.capacity, 0) as capacity,
        coalesce(compartments.booked, 0) as booked,
        coalesce(compartments.authorized, 0) as authorized,
        coalesce(
            compartments.authorizations[list_position(compartments.fare_classes, seats.fare_class)],
            0
        ) as class_authorized,
        coalesce(curves.bid_prices[compartments.booked + 1], 'infinity')::double as bid_price
    from seats
    left join compartments
        on
            seats.solve_id = compartments.solve_id
            and seats.leg = compartments.leg
            and list_contains(compartments.fare_classes, seats.fare_class)
    left join curves
        on
            compartments.solve_id = curves.solve_id
            and compartments.leg = curves.leg
            and compartments.compartment = curves.compartment
            and curves.days_before - seats.days_before between 0 and curves.days - 1
    where seats.solve_id is null or compartments.leg is not null;
