-- Bookings without an id, each with the stored row that it was paired with.
create or replace temporary table pairs as
select given_row, stored_row from new_pairs;
