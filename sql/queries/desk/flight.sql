-- needs: flights_today

-- The published solve that holds a leg on a date.
select
    flights_today.*,
    coalesce(networks.label, flights_today.network) as label
from flights_today
left join networks on flights_today.network = networks.network
where
    flights_today.departure_date = $departure
    and flights_today.solve_id in (
        select run_compartments.solve_id from run_compartments
        where
            run_compartments.leg = $leg
            and (run_compartments.capacity > 0 or run_compartments.booked > 0)
    );
