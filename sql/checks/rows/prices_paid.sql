-- needs: is_amount, odd_amount

insert into findings
select
    'bookings' as table_name,
    rowid,
    odd_amount('fare_paid', fare_paid) as finding
from bookings
where not is_amount(fare_paid);
