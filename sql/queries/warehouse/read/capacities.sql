-- One row per flight date and leg compartment with seats. A date's own row wins; where it gives no
-- denied-boarding cost, that of the leg stays.
select distinct
    flight_dates.date_id,
    compartments.compartment_number,
    coalesce(own.capacity, usual.capacity) as capacity,
    coalesce(own.denied_boarding_cost, usual.denied_boarding_cost, 'infinity'::double) as cost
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
where coalesce(own.capacity, usual.capacity) is not null
order by flight_dates.date_id;
