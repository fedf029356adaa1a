-- Times of sale, forecasts of sales, and the checks of a backtest.

-- One row per load and kind of booking whose `booked_on` came with a time of day.
create table sale_times (
    load_id integer not null,
    departure_date date not null,
    booked_on date not null,
    reference varchar not null,  -- the itinerary, or for segments the PNR
    fare_class varchar not null,
    pos varchar not null,
    first_minute smallint not null,  -- of the day
    last_minute smallint not null
);

-- The gross bookings that the plan expected at departure; null in older rows.
alter table forecasts add column sales double;

-- All null in older backtests. The first two are shares of the fares that were really paid.
alter table backtests add column replay_error double;  -- at the recorded prices
alter table backtests add column sell_up_doubt double;  -- what one error in FRAT5 is worth
alter table backtests add column misfits integer;  -- networks with the alert model_misfit
alter table backtests add column trusted boolean;
