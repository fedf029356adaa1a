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
