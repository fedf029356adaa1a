-- needs: routes

-- One row per seat of the product, in the order flown, for the first selling day.
with own as (  -- noqa: ST03
    select * from published_products
    where
        solve_id = $solve_id and itinerary = $itinerary and fare_class = $fare_class and pos = $pos
),

seats as (
    select * from product_seats(
        'own', 'compartment_limits', $as_of + 1, $departure_date, $departure_date
    )
),

competitors as (
    select
        seats.leg,
        seats.day_offset,
        sum(products.demand_to_come) as demand,
        sum(products.demand_to_come) filter (products.fare > seats.fare) as dearer_demand
    from seats
    inner join run_compartments
        on
            seats.seat_solve_id = run_compartments.solve_id
            and seats.leg = run_compartments.leg
            and seats.compartment = run_compartments.compartment
    inner join run_routes
        on
            seats.run_id = run_routes.run_id
            and seats.network = run_routes.network
            and seats.leg = run_routes.leg
    inner join run_products as products
        on
            seats.seat_solve_id = products.solve_id
            and run_routes.itinerary = products.itinerary
            and run_routes.day_offset = products.day_offset
            and list_contains(run_compartments.fare_classes, products.fare_class)
    where products.offered
    group by seats.leg, seats.day_offset
)

select
    seats.seat_solve_id as solve_id,
    seats.seat_date,
    seats.day_offset,
    seats.leg,
    seats.capacity,
    seats.seats_booked as booked,
    seats.authorized,
    seats.class_authorized,
    seats.bid_prices,
    coalesce(seats.compartment, '') as compartment,
    coalesce(competitors.demand, 0) as demand,
    coalesce(competitors.dearer_demand, 0) as dearer_demand
from seats
left join competitors on seats.leg = competitors.leg and seats.day_offset = competitors.day_offset
left join routes
    on
        seats.itinerary = routes.itinerary
        and seats.leg = routes.leg
        and seats.day_offset = routes.day_offset
order by seats.day_offset, routes.place, seats.leg;
