-- Take the bookings in hand from the published solve where that is the better source: its date has
-- no count, it is later than the count of $counted_on, or the restart $run_id has just made it as
-- of the business day or later.
create or replace temporary table uncounted as
select distinct
    solves.solve_id,
    solves.departure_date
from solves
cross join business_day
inner join run_compartments on solves.solve_id = run_compartments.solve_id
left join seats_in_hand
    on
        solves.departure_date = seats_in_hand.departure_date
        and run_compartments.leg = seats_in_hand.leg
        and run_compartments.compartment = seats_in_hand.compartment
where
    coalesce(solves.departure_date > business_day.as_of, true)
    and (
        seats_in_hand.leg is null
        or solves.as_of > $counted_on::date  -- noqa: RF02
        or (solves.run_id = $run_id and coalesce(solves.as_of >= business_day.as_of, true))
    );

create or replace temporary table solved_seats as
select
    uncounted.departure_date,
    run_compartments.leg,
    run_compartments.compartment,
    run_compartments.booked
from uncounted
inner join run_compartments on uncounted.solve_id = run_compartments.solve_id;

create or replace temporary table solved_bookings as
select
    uncounted.departure_date - run_products.day_offset as departure_date,
    run_products.itinerary,
    run_products.fare_class,
    run_products.pos,
    run_products.booked
from uncounted
inner join run_products on uncounted.solve_id = run_products.solve_id
where run_products.is_first;

delete from seats_in_hand using solved_seats
where
    seats_in_hand.departure_date = solved_seats.departure_date
    and seats_in_hand.leg = solved_seats.leg;

delete from bookings_in_hand using solved_bookings
where
    bookings_in_hand.departure_date = solved_bookings.departure_date
    and bookings_in_hand.itinerary = solved_bookings.itinerary;

insert into seats_in_hand select * from solved_seats;
insert into bookings_in_hand select * from solved_bookings
where booked > 0;
