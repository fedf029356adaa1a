-- One row per leg compartment of a solve, with the band of the plan before it, if any.
select
    present.leg,
    present.compartment,
    present.capacity,
    present.booked,
    present.authorized,
    present.expected_load,
    present.fare_classes,
    present.authorizations,
    run_solves.horizon as former_horizon,
    [present.band_mean, present.band_q05, present.band_q95] as band,
    [former.band_mean, former.band_q05, former.band_q95] as former_band
from run_compartments as present
left join run_compartments as former
    on
        former.solve_id = $replaced_solve_id
        and present.leg = former.leg
        and present.compartment = former.compartment
left join run_solves on former.solve_id = run_solves.solve_id
where present.solve_id = $solve_id and present.leg = coalesce($leg, present.leg)
order by present.leg, present.compartment;
