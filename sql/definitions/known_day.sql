-- The cancellation date, or null if it is a placeholder for "never", such as 2099-12-31. No real
-- cancellation or refund comes two years after departure.
create or replace temporary macro known_day(cancelled_on, departure_date) as
if(cancelled_on - departure_date <= 730, cancelled_on, null);
