-- The overrides that a solve applied, the most specific last, with those of the $products that
-- each covers.
select
    run_overrides.* exclude (solve_id, products),  -- noqa: RF02
    analyst_overrides.author,
    analyst_overrides.leg,
    analyst_overrides.fare_class,
    list_intersect(run_overrides.products, $products::varchar[]) as products
from run_overrides
left join analyst_overrides on run_overrides.override_id = analyst_overrides.override_id
where run_overrides.solve_id = $solve_id
order by run_overrides.precedence;
