-- needs: reservations, route_ends, routes

-- One row per itinerary, date and day of a mass cancellation in its market: on that day a flight
-- had at least ten bookings cancelled, and at least three times as many as it kept.
create or replace temporary table disruptions as
with cancelled as (
    select
        itinerary,
        departure_date,
        cancelled_on,
        count(*) as lost
    from reservations
    where cancelled_on <= departure_date
    group by all
),

suspects as (
    select
        routes.leg,
        cancelled.cancelled_on,
        cancelled.departure_date + routes.day_offset as leg_date,
        sum(cancelled.lost) as lost
    from cancelled
    inner join routes on cancelled.itinerary = routes.itinerary
    group by all
    having sum(cancelled.lost) >= 10
),

aboard as (
    select
        suspects.*,
        routes.itinerary,
        suspects.leg_date - routes.day_offset as departure_date
    from suspects
    inner join routes on suspects.leg = routes.leg
),

emptied as (
    select
        aboard.leg,
        aboard.leg_date,
        aboard.cancelled_on
    from aboard
    inner join reservations
        on
            aboard.itinerary = reservations.itinerary
            and aboard.departure_date = reservations.departure_date
    group by aboard.leg, aboard.leg_date, aboard.cancelled_on
    having
        any_value(aboard.lost) >= 3 * count(*) filter (
            reservations.booked_on <= aboard.cancelled_on
            and coalesce(reservations.cancelled_on > aboard.cancelled_on, true)
        )
),

markets as (
    select
        itinerary,
        if(origin is null or destination is null, [itinerary], [origin, destination]) as market
    from route_ends
)

select distinct
    others.itinerary,
    aboard.departure_date,
    aboard.cancelled_on
from aboard
semi join emptied using (leg, leg_date, cancelled_on)
semi join cancelled using (itinerary, departure_date, cancelled_on)
inner join markets as own on aboard.itinerary = own.itinerary
inner join markets as others on own.market = others.market;
