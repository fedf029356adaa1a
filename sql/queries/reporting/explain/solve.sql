-- needs: flights_today

-- The published solve that holds the first seat of $itinerary on $departure.
select
    flights_today.*,
    flights_today.departure_date - flights_today.horizon[2] as holds_until
from flights_today
inner join run_routes
    on flights_today.run_id = run_routes.run_id and flights_today.network = run_routes.network
where run_routes.itinerary = $itinerary
qualify
    flights_today.departure_date
    = $departure + min(run_routes.day_offset) over (partition by flights_today.solve_id)
limit 1;
