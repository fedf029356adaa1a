-- One row: the warehouse's key, its business day, and whether it made $edition. An edition older
-- than all in `business_days` cannot be checked, and is accepted.
select
    (select warehouse_key from warehouse_identity) as warehouse_key,
    (select as_of from business_day) as as_of,
    coalesce(
        (select selling_day from business_day), (select min(as_of) + 1 from solves)
    ) as selling_day,
    coalesce(
        bool_or(edition = $edition and made_at::varchar = $published_at) or min(edition) > $edition,
        false
    ) as has_made
from business_days;
