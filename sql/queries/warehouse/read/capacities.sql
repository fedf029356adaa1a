-- needs: compartments, flight_dates, flight_lines, is_on, network_legs

-- One row per flight date and leg compartment with seats. The date's own row in `legs` comes first,
-- then the timetable, then the undated row. A blank denied-boarding cost is taken from the next.
with timetabled as (
    select
        flight_dates.date_id,
        flight_lines.leg,
        flight_lines.compartment,
        arg_min(flight_lines.capacity, flight_lines.breadth) as capacity,
        arg_min(flight_lines.denied_boarding_cost, flight_lines.breadth) as denied_boarding_cost
    from flight_lines
    inner join network_legs on flight_lines.leg = network_legs.leg
    inner join flight_dates on network_legs.network = flight_dates.network
    where
        flight_dates.departure_date between flight_lines.first_date and flight_lines.last_date
        and is_on(flight_lines.weekdays, flight_dates.departure_date)
    group by flight_dates.date_id, flight_lines.leg, flight_lines.compartment
),

cabins as (
    select distinct
        leg,
        compartment
    from flight_lines
),

-- The day's aircraft may lack a compartment that the timetable has on other days.
lacking as (
    select distinct
        timetabled.date_id,
        cabins.leg,
        cabins.compartment
    from timetabled
    inner join cabins
        on timetabled.leg = cabins.leg and timetabled.compartment <> cabins.compartment
),

seats as (
    select distinct
        flight_dates.date_id,
        compartments.compartment_number,
        coalesce(own.capacity, timetabled.capacity, if(lacking.leg is null, usual.capacity, null))
            as capacity,
        coalesce(
            own.denied_boarding_cost, timetabled.denied_boarding_cost, usual.denied_boarding_cost,
            'infinity'::double
        ) as cost
    from flight_dates
    inner join compartments on flight_dates.network = compartments.network
    left join legs as own
        on
            compartments.leg = own.leg
            and compartments.compartment = own.compartment
            and flight_dates.departure_date = own.departure_date
    left join legs as usual
        on
            compartments.leg = usual.leg
            and compartments.compartment = usual.compartment
            and usual.departure_date is null
    left join timetabled
        on
            flight_dates.date_id = timetabled.date_id
            and compartments.leg = timetabled.leg
            and compartments.compartment = timetabled.compartment
    left join lacking
        on
            flight_dates.date_id = lacking.date_id
            and compartments.leg = lacking.leg
            and compartments.compartment = lacking.compartment
)

select * from seats
where capacity is not null
order by date_id;
