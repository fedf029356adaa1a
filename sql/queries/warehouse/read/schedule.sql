-- needs: booked_dates, flight_days, flight_lines, listed_fares, network_itineraries,
-- needs: network_legs, reservations, route_days, routes

-- One row per leg and date on which it flies. `flights` or `departures` says so, or seats sold on
-- it do. The timetable is read as far as an itinerary on sale can reach.
with listed as (
    select
        departure_date,
        coalesce(leg, '') as leg,
        min(nullif(event, '')) as event,
        bool_or("exclude") as excluded
    from departures
    group by all
),

timetables as (
    select
        leg,
        min(first_date) as first_date
    from flight_lines
    group by leg
),

timetabled_days as (
    select
        leg,
        departure_date
    from flight_days(date '1980-01-01', $as_of::date + ($horizon + $longest)::integer)
    where has_seats or departure_date > $as_of
    union all
    select
        legs.leg,
        legs.departure_date
    from legs
    semi join timetables on legs.leg = timetables.leg
    where legs.departure_date is not null and legs.capacity > 0
),

timetabled_legs as (
    select
        network_legs.network,
        network_legs.leg,
        timetabled_days.departure_date
    from timetabled_days
    inner join network_legs on timetabled_days.leg = network_legs.leg
),

timetabled_dates as (
    select distinct
        network,
        departure_date
    from timetabled_legs
),

listed_legs as (
    select
        network_legs.network,
        network_legs.leg,
        listed.departure_date
    from network_legs
    inner join listed on network_legs.leg = listed.leg
    union
    select
        network_legs.network,
        network_legs.leg,
        listed.departure_date
    from network_legs
    anti join timetables on network_legs.leg = timetables.leg
    cross join listed
    where listed.leg = ''
),

-- A flown date on which a leg had no seats is no evidence of its demand.
grounded as (
    select
        leg,
        departure_date
    from legs
    where departure_date <= $as_of
    group by leg, departure_date
    having max(capacity) = 0
),

-- A date listed for all legs, with none grounded, needs no scan of its bookings.
settled_dates as (
    select departure_date
    from listed
    where leg = ''
    except
    select departure_date from grounded
),

-- That shortcut does not hold with a timetable, or with itineraries over several days.
settled as (
    select departure_date from settled_dates
    where $longest = 0 and not exists (select 1 from timetables)
),

sold as (
    select
        reservations.itinerary,
        reservations.departure_date
    from reservations
    anti join settled on reservations.departure_date = settled.departure_date
    where reservations.booked_on <= $as_of and coalesce(reservations.cancelled_on > $as_of, true)
    union
    select
        snapshots.itinerary,
        snapshots.departure_date
    from snapshots
    anti join settled on snapshots.departure_date = settled.departure_date
    where snapshots.departure_date - snapshots.days_before <= $as_of
    group by snapshots.itinerary, snapshots.departure_date, snapshots.fare_class, snapshots.pos
    having
        arg_min(snapshots.bookings - coalesce(snapshots.cancellations, 0), snapshots.days_before)
        > 0
),

sold_legs as (
    select distinct
        network_legs.network,
        network_legs.leg,
        sold.departure_date + routes.day_offset as departure_date
    from sold
    inner join routes on sold.itinerary = routes.itinerary
    inner join network_legs on routes.leg = network_legs.leg
),

first_sales as (
    select
        sold_legs.network,
        sold_legs.leg,
        timetables.first_date,
        min(sold_legs.departure_date) as first_sold
    from sold_legs
    inner join timetables on sold_legs.leg = timetables.leg
    group by all
),

-- A leg may be older than its timetable. Until then, the dates listed for all legs hold for it.
earlier_legs as (
    select
        first_sales.network,
        first_sales.leg,
        listed.departure_date
    from first_sales
    inner join listed
        on
            first_sales.first_sold <= listed.departure_date
            and first_sales.first_date > listed.departure_date
    where listed.leg = ''
),

-- A network that is not in `departures` takes its dates from any table that mentions one.
mentioned as (
    select
        network,
        departure_date
    from booked_dates
    union
    select * from timetabled_dates
    union
    -- A date does not leave the schedule just because a feed has lost its bookings.
    select
        network_legs.network,
        seats_in_hand.departure_date
    from seats_in_hand
    inner join network_legs on seats_in_hand.leg = network_legs.leg
    where seats_in_hand.departure_date > $as_of and seats_in_hand.booked > 0
    union
    select
        network_itineraries.network,
        snapshots.departure_date + route_days.day_offset as departure_date
    from snapshots
    inner join route_days on snapshots.itinerary = route_days.itinerary
    inner join network_itineraries on snapshots.itinerary = network_itineraries.itinerary
    anti join listed_legs on network_itineraries.network = listed_legs.network
    where snapshots.departure_date - snapshots.days_before <= $as_of
    union
    select
        network_legs.network,
        legs.departure_date
    from legs
    inner join network_legs on legs.leg = network_legs.leg
    where legs.departure_date > $as_of
    union
    select
        network_itineraries.network,
        fares.departure_date + route_days.day_offset as departure_date
    from listed_fares as fares
    inner join route_days on fares.itinerary = route_days.itinerary
    inner join network_itineraries on fares.itinerary = network_itineraries.itinerary
    where fares.departure_date > $as_of
    union
    select
        network_itineraries.network,
        scenarios.departure_date + route_days.day_offset as departure_date
    from scenarios
    inner join route_days on scenarios.itinerary = route_days.itinerary
    inner join network_itineraries on scenarios.itinerary = network_itineraries.itinerary
    where scenarios.departure_date > $as_of
),

unlisted_dates as (
    select
        mentioned.network,
        mentioned.departure_date
    from mentioned
    anti join listed_legs on mentioned.network = listed_legs.network
    union
    select
        sold_legs.network,
        sold_legs.departure_date
    from sold_legs
    anti join listed_legs
        on
            sold_legs.network = listed_legs.network
            and sold_legs.departure_date = listed_legs.departure_date
),

-- On an unlisted date every leg flies that has seats then and no timetable of its own.
implied_legs as (
    select
        network_legs.network,
        network_legs.leg,
        unlisted_dates.departure_date
    from unlisted_dates
    inner join network_legs on unlisted_dates.network = network_legs.network
    anti join listed on network_legs.leg = listed.leg
    anti join timetables on network_legs.leg = timetables.leg
    semi join legs
        on
            network_legs.leg = legs.leg
            and (legs.departure_date is null or unlisted_dates.departure_date = legs.departure_date)
),

-- On a date in a network's timetable, its legs without a timetable count as listed too.
stated as (
    select * from timetabled_legs
    union all
    select * from earlier_legs
    union all
    select implied_legs.*
    from implied_legs
    semi join timetabled_dates
        on
            implied_legs.network = timetabled_dates.network
            and implied_legs.departure_date = timetabled_dates.departure_date
),

planned as (
    select * from listed_legs
    union all
    select * from implied_legs
    union all by name
    select
        *,
        true as is_stated
    from stated
),

known as (
    select planned.*
    from planned
    anti join grounded
        on planned.leg = grounded.leg and planned.departure_date = grounded.departure_date
    union all by name
    select * from sold_legs
),

flown as (
    select
        network,
        leg,
        departure_date,
        count(is_stated) > 0 as is_stated
    from known
    group by network, leg, departure_date
)

select
    flights.network,
    flights.departure_date,
    network_legs.leg_number,
    coalesce(own.event, usual.event, '') as event,
    coalesce(own.excluded, usual.excluded, false) as excluded,
    own.leg is not null or flights.is_stated
    or (usual.leg is not null and timetables.leg is null) as is_listed,
    timetables.leg is not null as has_timetable
from flown as flights
inner join network_legs on flights.leg = network_legs.leg
left join listed as own on flights.departure_date = own.departure_date and flights.leg = own.leg
left join listed as usual on flights.departure_date = usual.departure_date and usual.leg = ''
left join timetables on flights.leg = timetables.leg
order by flights.network, flights.departure_date, network_legs.leg_number;
