-- One row per leg of a published solve and factor of its forecast, in the order applied.
select
    factors.leg,
    factors.factor,
    factors.value
from forecast_factors as factors
inner join solves
    on factors.network = solves.network and factors.departure_date = solves.departure_date
where solves.solve_id = $solve_id
order by factors.leg, factors.step;
