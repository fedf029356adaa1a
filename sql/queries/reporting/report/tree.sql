select
    parent,
    stage,
    probability
from run_trees
where solve_id = $solve_id;
