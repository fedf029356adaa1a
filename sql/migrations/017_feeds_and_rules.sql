-- One row per standing rule of an analyst. A blank in a column of its scope means "all".
create table rules (
    action varchar,  -- close, open, max_seats or min_fare
    value double,  -- the seats of max_seats, or the fare of min_fare
    itinerary varchar,
    leg varchar,
    fare_class varchar,
    pos varchar,
    first_date date,
    last_date date,
    weekdays varchar,  -- digits, with 1 for Monday: 1.3.5..
    min_days_before integer,
    max_days_before integer,
    min_load double,  -- a share of the capacity
    reason varchar
);

-- One row per station that is no airport, or whose airport's time zone is not the right one.
create table stations (
    station varchar,
    timezone varchar  -- as Europe/Oslo
);

-- One row per currency and day from which one unit is worth `rate` in load.currency.
create table exchange_rates (
    currency varchar,
    rate double,
    from_date date
);

-- One row per compartment of the trips of a GTFS feed, and one more for each route or service
-- that differs.
create table seats (
    compartment varchar,
    capacity double,
    route varchar,
    service varchar,
    denied_boarding_cost double
);

-- One row per stretch of a flight or train number on which it may not carry all traffic.
create table restrictions (
    service varchar,
    traffic varchar,  -- that it may carry: none, local or connecting
    origin varchar,
    destination varchar,
    first_date date,
    last_date date,
    weekdays varchar
);

-- One row per load, feed and thing that its file showed: date_order, decimal, language or currency.
create table load_dialects (
    load_id integer not null,
    table_name varchar not null,
    feed varchar not null,  -- the words of the file's suffix
    aspect varchar not null,
    value varchar not null
);

-- One row per load, file and thing that became of some of its rows.
create table load_rows (
    load_id integer not null,
    table_name varchar not null,
    file varchar not null,
    outcome varchar not null,  -- stored, merged or skipped
    reason varchar,
    row_count bigint not null
);
