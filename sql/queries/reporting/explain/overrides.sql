-- The overrides that the solve applied to the product, the most specific last.
select
    run_overrides.scope,
    run_overrides.demand_factor,
    run_overrides.min_level,
    run_overrides.max_level,
    run_overrides.authorized,
    analyst_overrides.fare_class is not null as is_on_class,
    concat_ws(': ', analyst_overrides.author, run_overrides.reason) as reason
from run_overrides
left join analyst_overrides on run_overrides.override_id = analyst_overrides.override_id
where run_overrides.solve_id = $solve_id and list_contains(run_overrides.products, $product)
order by run_overrides.precedence;
