-- One row: the seats still to be requested in a leg compartment, in all and above $fare.
select
    coalesce(sum(products.demand_to_come), 0) as demand,
    coalesce(sum(products.demand_to_come) filter (products.fare > $fare), 0) as dearer_demand
from run_solves
inner join run_compartments as cabin on run_solves.solve_id = cabin.solve_id
inner join run_routes
    on
        run_solves.run_id = run_routes.run_id
        and run_solves.network = run_routes.network
        and cabin.leg = run_routes.leg
inner join run_products as products
    on
        run_solves.solve_id = products.solve_id
        and run_routes.itinerary = products.itinerary
        and run_routes.day_offset = products.day_offset
        and list_contains(cabin.fare_classes, products.fare_class)
where run_solves.solve_id = $solve_id and cabin.leg = $leg and cabin.compartment = $compartment;
