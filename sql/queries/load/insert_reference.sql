insert into legs by name select * from new_legs;
insert into itineraries by name select * from new_itineraries;
insert into fare_classes by name select * from new_fare_classes;
insert into fares by name select * from new_fares;
insert into dcps by name select * from new_dcps;
insert into departures by name select * from new_departures;
insert into scenarios by name select * from new_scenarios;
insert into overrides by name select * from new_overrides;
