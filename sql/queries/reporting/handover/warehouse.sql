-- One row: who hands over, on which day, and whether it has made the edition given. Editions from
-- before `business_days` was kept may have been pruned, and pass.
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
