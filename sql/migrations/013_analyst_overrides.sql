-- Overrides made one at a time. They are no input table, so no load or undo touches them.

-- One row per override. An ended one stays, as the record of who did what.
create table analyst_overrides (
    override_id integer not null,
    departure_date date not null,  -- the leg's if one is named, else the itinerary's
    until date not null,
    leg varchar,
    compartment varchar,
    itinerary varchar,
    fare_class varchar,
    pos varchar,
    demand_factor double,
    min_level integer,
    max_level integer,
    authorized integer,  -- of the class on the leg, or else of the leg compartment
    reason varchar not null,
    author varchar not null,
    added_at timestamp not null,
    ended_at timestamp,
    ended_by varchar,
    end_reason varchar
);

-- Null for the rows of the input table.
alter table run_overrides add column override_id integer;
alter table run_overrides add column authorized integer;
