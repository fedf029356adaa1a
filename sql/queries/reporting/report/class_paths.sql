-- One row per class of a solve, the dearest first.
with fares_by_class as (
    select
        fare_class,
        avg(fare) as fare
    from run_products
    where solve_id = $solve_id
    group by fare_class
)

select
    run_class_paths.fare_class,
    run_class_paths.demand,
    run_class_paths.protection_level
from run_class_paths
inner join fares_by_class on run_class_paths.fare_class = fares_by_class.fare_class
where run_class_paths.solve_id = $solve_id
order by fares_by_class.fare desc, run_class_paths.fare_class asc;
