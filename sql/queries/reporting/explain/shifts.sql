-- The standing alerts about the pace of $network's bookings.
select message from alerts
where kind = 'pace_shift' and network = $network
order by message;
