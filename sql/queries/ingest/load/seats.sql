-- The more general rows first.
select
    route,
    service,
    compartment,
    try_cast(capacity as integer) as capacity,
    denied_boarding_cost
from seats
order by coalesce(service, '') <> '', coalesce(route, '') <> '', rowid;
