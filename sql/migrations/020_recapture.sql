-- One row per network and ordered pair of competing itineraries, as last fitted.
create table fitted_recapture (
    network varchar not null,
    market varchar not null,
    itinerary varchar not null,
    other_itinerary varchar not null,
    share double not null,
    share_low double not null,
    share_high double not null
);

-- What a sale takes from the market's other departures, and the one that would gain most.
alter table run_products add column recapture_cost float;
alter table run_products add column recapture_by varchar;
alter table run_products add column recapture_share float;
