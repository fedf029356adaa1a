-- needs: fault, flight_lines, leg_rows

insert into findings
select
    'flights' as table_name,
    flight_lines.row_id,
    fault(
        true, 'succeeds', flight_lines.succeeds,
        'is an unknown leg: keep its past in flights or legs, for the sake of its history'
    ) as finding
from flight_lines
anti join leg_rows on flight_lines.succeeds = leg_rows.leg
where flight_lines.succeeds is not null;
