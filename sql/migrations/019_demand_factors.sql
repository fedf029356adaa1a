-- One row per network, factor of its mean demand, and key, as last fitted.
create table fitted_factors (
    network varchar not null,
    factor varchar not null,
    key varchar not null,  -- noqa: RF04
    value double not null  -- noqa: RF04
);

-- Seats to come on a usual date, and the factors on them: see the view `forecast_factors`.
alter table forecasts add column make_up float[];
