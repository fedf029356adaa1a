-- One row per itinerary, leg and day, as last fitted. Older releases stored no legs with a fit.
create view fitted_routes as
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

-- The same for each run and network that has solves, since the inputs may change after them.
create table run_routes as
select
    solved.run_id,
    solved.network,
    fitted_routes.*
from (
    select distinct
        run_solves.run_id,
        run_solves.network,
        run_products.itinerary
    from run_solves
    inner join run_products on run_solves.solve_id = run_products.solve_id
) as solved
inner join fitted_routes on solved.itinerary = fitted_routes.itinerary;
