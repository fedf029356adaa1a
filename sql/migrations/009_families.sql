-- Fare families, and the sell-up in them.

alter table fare_classes add column family varchar;

-- These stand on the cheapest product of each market and family. Lists run by interval, from 1.
alter table fitted_products add column family varchar;
alter table fitted_products add column frat5 float[];
alter table fitted_products add column frat5_low float[];
alter table fitted_products add column frat5_high float[];
alter table fitted_products add column price_led float[];
alter table fitted_products add column moves_up float[];
alter table fitted_products add column measured float[];

-- One row per network, family, market and interval, which ends at its DCP.
create view sell_up as
select
    fitted_products.network,
    fitted_products.family,
    fitted_products.itinerary,
    fitted_products.pos,
    generate_subscripts(fitted_products.frat5, 1)::integer as dcp,
    unnest(fitted_networks.dcps[2:]) as days_before,
    unnest(fitted_products.frat5)::double as frat5,
    unnest(fitted_products.frat5_low)::double as frat5_low,
    unnest(fitted_products.frat5_high)::double as frat5_high,
    unnest(fitted_products.price_led)::double as price_led,
    unnest(fitted_products.moves_up)::double as moves_up,
    unnest(fitted_products.measured)::double as measured
from fitted_products
inner join fitted_networks on fitted_products.network = fitted_networks.network
where fitted_products.family is not null;

-- Null without families.
alter table run_products add column sell_up float;  -- of its buyers, were it closed
alter table run_products add column sell_up_class varchar;  -- that most of those would buy
alter table run_products add column price_test tinyint;  -- 1 a class dearer, -1 cheaper

-- One row per product and spell in which the published controls had it closed at midday.
create table closed_by_controls (
    departure_date date not null,
    itinerary varchar not null,
    fare_class varchar not null,
    pos varchar not null,
    closed_from date not null,
    closed_until date not null
);

-- One row, once that record has begun.
create table closures_recorded (
    until date not null,
    recorded_on date not null
);
