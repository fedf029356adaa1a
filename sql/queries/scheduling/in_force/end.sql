delete from closures_recorded;

insert into closures_recorded values ($as_of, $today);
