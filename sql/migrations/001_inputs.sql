-- The input tables. Users may fill them with their own SQL, so they carry no constraints:
-- the statements in checks/ report every fault at once, before each load and each run.
-- In an optional key, null and '' both mean "all".

-- One row per leg and compartment, and one more for each date that differs.
create table legs (
    leg varchar,
    compartment varchar,
    capacity double,
    departure_date date,
    origin varchar,
    destination varchar,
    denied_boarding_cost double
);

-- One row per itinerary and leg, in the order flown.
create table itineraries (
    itinerary varchar,
    leg varchar
);

-- One row per fare class, and one more for each leg on which its compartment differs.
create table fare_classes (
    fare_class varchar,
    compartment varchar,
    leg varchar,
    replaced_by varchar
);

-- One row per product, fare step and date that differs.
create table fares (
    itinerary varchar,
    fare_class varchar,
    pos varchar,
    fare double,
    refund double,
    from_days_before integer,
    departure_date date
);

-- One row per data collection point.
create table dcps (
    days_before integer
);

-- One row per date on which all legs fly, or per date and leg.
create table departures (
    departure_date date,
    leg varchar,
    event varchar,
    "exclude" boolean
);

-- One row per booking, of one or more seats.
create table bookings (
    departure_date date,
    itinerary varchar,
    fare_class varchar,
    pos varchar,
    booked_on date,
    cancelled_on date,
    seats integer default 1,
    no_show boolean default false,
    booking_id varchar
);

-- One row per departure date, product and day on which its running totals were read.
create table snapshots (
    departure_date date,
    days_before integer,
    itinerary varchar,
    fare_class varchar,
    pos varchar,
    bookings double,
    cancellations double
);

-- One row per spell in which a class was not on sale, both days included.
create table closures (
    departure_date date,
    fare_class varchar,
    closed_from date,
    closed_until date,
    itinerary varchar,
    pos varchar,
    leg varchar
);

-- One row per scenario, interval and product with demand.
create table scenarios (
    scenario varchar,
    probability double,
    days_before integer,
    itinerary varchar,
    fare_class varchar,
    pos varchar,
    demand double,
    cancellations double,
    departure_date date
);

-- One row per instruction of an analyst.
create table overrides (
    departure_date date,
    until date,
    itinerary varchar,
    fare_class varchar,
    pos varchar,
    demand_factor double,
    min_level integer,
    max_level integer,
    reason varchar
);
