-- One row per leg compartment with regimes and fare band, the dearest first. Lists run by regime.
-- `held` are the unsold seats that none of the band's classes may have.
with bands as (
    select
        leg,
        compartment,
        fare_classes,
        fare,
        list(probability order by regime) as probability,
        list(requests order by regime) as requests,
        list(days_before order by regime) as days_before
    from run_regimes
    where solve_id = $solve_id
    group by leg, compartment, fare_classes, fare
),

solve as (
    select horizon[1] as days_left from run_solves
    where solve_id = $solve_id
),

classes as (
    select
        leg,
        compartment,
        unnest(fare_classes) as fare_class,
        authorized - greatest(unnest(authorizations), booked) as held
    from run_compartments
    where solve_id = $solve_id
)

select
    bands.*,
    (
        select greatest(min(classes.held), 0) from classes
        where
            classes.leg = bands.leg
            and classes.compartment = bands.compartment
            and list_contains(bands.fare_classes, classes.fare_class)
    ) as held,
    solve.days_left
from bands
cross join solve
order by bands.leg asc, bands.compartment asc, bands.fare desc;
