insert into bookings by name select * from new_bookings;
insert into snapshots by name select * from new_snapshots;
insert into closures by name select * from new_closures;
