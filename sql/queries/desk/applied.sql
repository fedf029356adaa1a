-- The numbers of the overrides and rules that have covered any of the $products in a stored solve
-- of $network on $departure.
select distinct run_overrides.override_id
from run_overrides
inner join run_solves on run_overrides.solve_id = run_solves.solve_id
where
    run_solves.network = $network
    and run_solves.departure_date between $departure - $longest and $departure
    and list_has_any(run_overrides.products, $products::varchar[]);
