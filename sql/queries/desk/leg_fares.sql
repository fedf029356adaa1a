-- needs: flights_today, leg_classes, route_legs

-- One row per leg compartment: its share of the fares, on the last date on which the leg flies.
with samples as (
    select arg_max(flights_today.solve_id, flights_today.departure_date) as solve_id
    from flights_today
    inner join run_compartments on flights_today.solve_id = run_compartments.solve_id
    where run_compartments.capacity > 0
    group by run_compartments.leg
),

by_class as (
    select
        route_legs.leg,
        run_products.fare_class,
        sum(run_products.booked + run_products.demand_to_come + 1e-6) as seats,
        weighted_avg(
            run_products.fare * route_legs.share,
            run_products.booked + run_products.demand_to_come + 1e-6
        ) as fare
    from run_products
    inner join route_legs
        on
            run_products.itinerary = route_legs.itinerary
            and run_products.day_offset = route_legs.day_offset
    where run_products.solve_id in (select samples.solve_id from samples) and run_products.fare > 0
    group by route_legs.leg, run_products.fare_class
)

select
    by_class.leg,
    leg_classes.compartment,
    min(by_class.fare) as low_fare,
    weighted_avg(by_class.fare, by_class.seats) as mean_fare,
    max(by_class.fare) as top_fare
from by_class
inner join leg_classes
    on by_class.leg = leg_classes.leg and by_class.fare_class = leg_classes.fare_class
group by by_class.leg, leg_classes.compartment;
