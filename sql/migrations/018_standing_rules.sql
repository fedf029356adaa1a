-- Standing rules made one at a time, and what rules and overrides did in each solve.

-- One row per rule, with the columns of `rules`. It takes its number from the same count as
-- `analyst_overrides`, and like those it stays on record when it is ended.
create table analyst_rules (
    override_id integer not null,
    action varchar not null,
    value double,
    itinerary varchar,
    leg varchar,
    fare_class varchar,
    pos varchar,
    first_date date,
    last_date date,
    weekdays varchar,
    min_days_before integer,
    max_days_before integer,
    min_load double,
    reason varchar not null,
    author varchar not null,
    added_at timestamp not null,
    ended_at timestamp,
    ended_by varchar,
    end_reason varchar
);

-- One row per row of `run_overrides`, action and product, for the solve's first selling day.
create table run_rulings (
    solve_id bigint not null,
    precedence integer not null,
    key varchar not null,  -- the override's number, or a digest of its row in a file
    action varchar not null,
    value double,
    itinerary varchar not null,
    fare_class varchar not null,
    pos varchar not null,
    day_offset integer not null,
    verdict varchar not null,  -- closes, limits, opens, holds, overruled or waits
    overruled_by integer,  -- a precedence
    most_booked double,  -- a rule's bound on the product's net bookings
    closing_load double,  -- the share of the capacity at which a rule closes the product
    load_leg varchar  -- the leg on which that load counts; '' for each
);
