drop table findings;
-- The readers define these afresh.
drop view network_legs;
drop view network_itineraries;
