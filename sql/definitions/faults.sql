-- Macros for the statements in checks/. A check gives a finding, or null if the value passes.
create or replace temporary macro warning(kind, applies, column_name, value, problem) as
if(
    applies,
    (column_name, regexp_replace(concat(value, ''), '^(-?\d+)\.0$', '\1'), problem, kind),
    null
);

create or replace temporary macro fault(applies, column_name, value, problem) as
warning(null::varchar, applies, column_name, value, problem);

create or replace temporary macro found(candidates) as
list_filter(candidates, lambda candidate: candidate is not null);

create or replace temporary macro blank(column_name, value) as
fault(value is null or value::varchar = '', column_name, '', 'needs a value');

create or replace temporary macro is_date(value) as
value between date '1980-01-01' and date '2199-12-31';

create or replace temporary macro odd_date(column_name, value) as
fault(not is_date(value), column_name, value, 'is not between 1980 and 2199');

create or replace temporary macro odd_day_count(column_name, value) as
fault(value not between 0 and 3650, column_name, value, 'is not between 0 and 3650 days');

create or replace temporary macro is_amount(value) as
value between 0 and 1e12;

create or replace temporary macro odd_amount(column_name, value) as
fault(not is_amount(value), column_name, value, 'is not a number from 0 to 10^12');

create or replace temporary macro is_count(value) as
value between 0 and 1e6 and value = round(value);

create or replace temporary macro odd_capacity(value) as
fault(
    not (is_count(value) and value <= 100000), 'capacity', value,
    'is not a whole number from 0 to 100,000'
);

create or replace temporary macro free_overbooking(cost) as
fault(
    cost = 0, 'denied_boarding_cost', 0,
    'would make overbooking free; leave it blank to forbid overbooking'
);

create or replace temporary macro odd_count(column_name, value) as
fault(not is_count(value), column_name, value, 'is not a whole number from 0 to 1,000,000');
