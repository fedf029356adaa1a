-- What reservation and inventory systems send beside the bookings themselves.

alter table bookings add column status varchar;
alter table bookings add column fare_paid double;

-- One row per departure date, class and day on which its seats for sale were read.
create table availability (
    departure_date date,
    observed_on date,
    fare_class varchar,
    seats integer,
    leg varchar,
    itinerary varchar,
    pos varchar
);
