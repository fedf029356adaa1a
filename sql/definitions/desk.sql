-- needs: present_solves, reservations

create or replace temporary table route_legs as
select * from given_routes;

-- One row per leg and class.
create or replace temporary table leg_classes as
select
    legs_flown.leg,
    fare_classes.fare_class,
    arg_max(fare_classes.compartment, coalesce(fare_classes.leg, '')) as compartment
from (select distinct route_legs.leg from route_legs) as legs_flown
inner join fare_classes on coalesce(fare_classes.leg, '') in ('', legs_flown.leg)
group by legs_flown.leg, fare_classes.fare_class;

-- One row per published solve. Its `today` is the last day that the feeds reach, unless they run
-- on past the flight date, as in a replay.
create or replace temporary table flights_today as
select
    *,
    if($recorded > seen_on and $recorded < departure_date, $recorded, seen_on)::date as today
from present_solves;

-- One row per booking and leg whose seats lie between two dates. Where a flight date has only
-- snapshots, each change in a product's net total counts as one booking.
create or replace temporary macro leg_sales(first_date, last_date, longest) as table
    with single as not materialized (
        select * from reservations
        where departure_date between first_date - longest and last_date  -- noqa: RF02
    ),

    totals as (
        select
            departure_date,
            itinerary,
            fare_class,
            pos,
            days_before,
            max(bookings) - coalesce(last(max(cancellations) ignore nulls) over series, 0) as seats
        from snapshots
        where departure_date between first_date - longest and last_date  -- noqa: RF02
        group by departure_date, itinerary, fare_class, pos, days_before
        window series as (
            partition by departure_date, itinerary, fare_class, pos order by days_before desc
        )
    ),

    changes as (
        select
            * exclude (seats),
            seats - lag(seats, 1, 0) over series as seats,
            departure_date - days_before as booked_on
        from totals
        window series as (
            partition by departure_date, itinerary, fare_class, pos order by days_before desc
        )
    ),

    itemised as (
        select distinct
            route_legs.network,
            single.departure_date + route_legs.day_offset as seat_date
        from single
        inner join route_legs on single.itinerary = route_legs.itinerary
        where single.departure_date in (select totals.departure_date from totals)
    ),

    sales as (
        select
            route_legs.*,
            single.departure_date,
            single.fare_class,
            single.pos,
            single.booked_on,
            single.fare_paid,
            true as is_single,
            coalesce(single.seats, 1) as seats,
            -- Whoever has missed the first leg has given up the later ones.
            case
                when single.cancelled_on <= single.departure_date
                    then greatest(single.cancelled_on, single.booked_on)
                when route_legs.day_offset > 0
                    then if(single.no_show, single.departure_date, single.cancelled_on)
            end as cancelled_on
        from single
        inner join route_legs on single.itinerary = route_legs.itinerary
        union all by name
        select
            route_legs.*,
            changes.* exclude (itinerary, days_before),  -- noqa: RF02
            false as is_single
        from changes
        inner join route_legs on changes.itinerary = route_legs.itinerary
        anti join itemised
            on
                route_legs.network = itemised.network
                and changes.departure_date + route_legs.day_offset = itemised.seat_date
    )

    select
        sales.*,
        leg_classes.compartment,
        sales.departure_date + sales.day_offset as seat_date
    from sales
    inner join leg_classes
        on sales.leg = leg_classes.leg and sales.fare_class = leg_classes.fare_class
    where sales.departure_date + sales.day_offset between first_date and last_date;  -- noqa: RF02

create or replace temporary macro is_held(booked_on, cancelled_on, day) as
booked_on <= day and coalesce(cancelled_on > day, true);
