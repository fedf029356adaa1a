-- A flight date as one number. Joining on it, and not on network and date, keeps the planner from
-- first pairing every product with every date.
create or replace temporary macro departure_key(network, departure_date) as
network::bigint * 10000000 + (departure_date - date '1970-01-01');
