-- needs: route_legs

-- One row per product and itinerary date that takes a seat on the leg.
select
    $departure - run_products.day_offset as departure_date,
    run_products.itinerary,
    run_products.fare_class,
    run_products.pos,
    run_products.fare,
    run_products.offered,
    run_products.demand_to_come,
    route_legs.share
from run_products
inner join route_legs using (itinerary, day_offset)
where run_products.solve_id = $solve_id and route_legs.leg = $leg
order by departure_date, itinerary, run_products.fare, run_products.fare_class, run_products.pos;
