-- The overrides that the solve applied to the product, the most specific last.
select
    scope,
    demand_factor,
    min_level,
    max_level,
    reason
from run_overrides
where solve_id = $solve_id and list_contains(products, $product)
order by precedence;
