-- needs: listed_fares, routes

-- One row: the seats and the highest fare of what an override names. The seats are those published
-- for its dates, or else for any.
with cabins as (
    select
        run_compartments.capacity,
        coalesce(solves.departure_date between $departure_date and $until, true) as is_own_date
    from solves
    inner join run_compartments on solves.solve_id = run_compartments.solve_id
    where
        run_compartments.capacity > 0
        and run_compartments.leg = coalesce($leg, run_compartments.leg)
        and run_compartments.compartment = coalesce($compartment, run_compartments.compartment)
        and coalesce(list_contains(run_compartments.fare_classes, $fare_class::varchar), true)
    qualify is_own_date = bool_or(is_own_date) over ()  -- noqa: RF02
)

select
    min(capacity) as fewest_seats,
    max(capacity) as most_seats,
    (
        select max(listed_fares.fare)
        from listed_fares
        inner join routes on listed_fares.itinerary = routes.itinerary
        where
            routes.leg = coalesce($leg, routes.leg)
            and routes.itinerary = coalesce($itinerary, routes.itinerary)
    ) as top_fare
from cabins;
