drop table findings;
drop view network_legs;
drop view network_itineraries;
