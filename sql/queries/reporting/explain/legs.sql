-- One row per seat of the product, in the order flown, for the first selling day.
with seats as (
    select * from product_seats($solve_id, $itinerary)
    where fare_class = $fare_class and pos = $pos
),

competitors as (
    select
        seats.place,
        sum(products.demand_to_come) as demand,
        sum(products.demand_to_come) filter (products.fare > seats.fare) as dearer_demand
    from seats
    inner join run_compartments
        on
            seats.solve_id = run_compartments.solve_id
            and seats.leg = run_compartments.leg
            and seats.compartment = run_compartments.compartment
    inner join routes on seats.leg = routes.leg
    inner join run_products as products
        on
            seats.solve_id = products.solve_id
            and routes.itinerary = products.itinerary
            and routes.day_offset = products.day_offset
            and list_contains(run_compartments.fare_classes, products.fare_class)
    where products.offered
    group by seats.place
)

select
    seats.solve_id,
    seats.seat_date,
    seats.day_offset,
    seats.leg,
    seats.compartment,
    seats.capacity,
    seats.booked,
    seats.authorized,
    seats.class_authorized,
    seats.bid_price,
    coalesce(competitors.demand, 0) as demand,
    coalesce(competitors.dearer_demand, 0) as dearer_demand
from seats
left join competitors on seats.place = competitors.place
order by seats.day_offset, seats.place;
