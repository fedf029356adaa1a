-- needs: leg_stations, stored_rows, with_fates

-- The stored segments that the file might have held and does not: the live ones that are still to
-- fly, of its PNRs or on its flights. With $whole_flights, all on its flights.
with pnrs as (
    select
        pnr,
        bool_or(is_repeated) as is_repeated
    from given_flights
    group by pnr
),

dates as (
    select distinct
        leg,
        departure_date
    from given_flights
),

boardings as (
    select distinct
        given_flights.pnr,
        coalesce(given_flights.origin, leg_stations.origin, given_flights.leg) as boards_at
    from given_flights
    left join leg_stations on given_flights.leg = leg_stations.leg
    where given_flights.is_new and given_flights.is_live
),

unlisted as (
    select
        stored.*,
        stored.fate = 'live' and stored.departure_date > $day as is_to_fly,
        coalesce(stored.origin, leg_stations.origin, stored.leg) as boards_at
    from with_fates('stored_rows') as stored
    anti join given_flights on stored.flight = given_flights.flight
    left join leg_stations on stored.leg = leg_stations.leg
),

judged as (
    select
        unlisted.*,
        unlisted.is_to_fly and pnrs.pnr is not null as is_of_given_pnr,
        unlisted.is_to_fly and coalesce(pnrs.is_repeated, false) as is_of_repeated_pnr,
        unlisted.is_to_fly and boardings.pnr is not null as is_replaced,
        (unlisted.is_to_fly or $whole_flights) and dates.leg is not null as is_on_given_flight
    from unlisted
    left join pnrs on unlisted.pnr = pnrs.pnr
    left join boardings on unlisted.pnr = boardings.pnr and unlisted.boards_at = boardings.boards_at
    left join dates on unlisted.leg = dates.leg and unlisted.departure_date = dates.departure_date
),

-- A file of changes lacks most segments on its flights, which are then of no interest.
sizes as (
    select
        count(*) filter (is_on_given_flight)
        < (
            select count(*) from given_flights
            where given_flights.is_repeated and given_flights.departure_date > $day
        ) as repeats_most
    from judged
)

select
    judged.row_id,
    judged.is_of_given_pnr,
    judged.is_of_repeated_pnr,
    judged.is_replaced,
    judged.is_on_given_flight and (sizes.repeats_most or $whole_flights) as is_on_whole_flight,
    columns($columns)
from judged
cross join sizes
where judged.is_of_given_pnr or is_on_whole_flight
order by judged.row_id;
