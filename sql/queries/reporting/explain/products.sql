-- The product, or one for each point of sale if $pos is null.
select
    solves.solve_id,
    solves.run_id,
    solves.departure_date - run_products.day_offset as departure_date,
    solves.departure_date - solves.horizon[2] as holds_until,
    solves.as_of,
    solves.dcp,
    run_products.itinerary,
    run_products.fare_class,
    run_products.pos,
    run_products.offered,
    run_products.booked,
    run_products.protection_level,
    run_products.fare,
    run_products.adjusted_fare,
    run_products.demand_to_come,
    run_products.sell_up,
    run_products.sell_up_class,
    run_products.price_test
from solves
inner join run_products on solves.solve_id = run_products.solve_id
where
    solves.departure_date between $departure and $departure + $longest
    and solves.departure_date - run_products.day_offset = $departure
    and run_products.is_first
    and run_products.itinerary = $itinerary
    and run_products.fare_class = $fare_class
    and run_products.pos = coalesce($pos, run_products.pos)
order by run_products.pos;
