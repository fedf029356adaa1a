-- Replace the bookings in hand with those that a run counted.
delete from seats_in_hand;
delete from bookings_in_hand;

insert into seats_in_hand by name select * exclude (owner) from new_seats;
insert into bookings_in_hand by name select * exclude (owner) from new_bookings;
