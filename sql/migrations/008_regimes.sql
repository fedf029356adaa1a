-- The ways in which a flight's demand to come may go.

-- One row per solve, leg compartment with several regimes, regime and fare band.
create table run_regimes (
    solve_id bigint not null,
    leg varchar not null,
    compartment varchar not null,
    regime integer not null,  -- from 1, the likeliest
    probability double not null,  -- given the bookings in hand
    fare_classes varchar[] not null,  -- of the band
    fare double not null,  -- their mean
    requests double not null,  -- still to come
    days_before double not null  -- on which those come, on average
);

-- The same for the published solves.
create view demand_regimes as
select
    solves.run_id,
    solves.network,
    solves.departure_date,
    run_regimes.leg,
    run_regimes.compartment,
    run_regimes.regime,
    run_regimes.probability,
    run_regimes.fare_classes,
    run_regimes.fare,
    run_regimes.requests,
    run_regimes.days_before
from solves
inner join run_regimes on solves.solve_id = run_regimes.solve_id;

-- Departures that sold out without a closure on record.
alter table backtests add column sold_out_departures integer;

-- The seats short had nobody been refused, over those that hindsight fills.
alter table backtests add column excess_share double;
