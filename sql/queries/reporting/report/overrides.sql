select
    scope,
    demand_factor,
    min_level,
    max_level,
    authorized,
    reason
from run_overrides
where solve_id = $solve_id
order by precedence;
