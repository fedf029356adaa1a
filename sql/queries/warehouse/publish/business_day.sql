-- The business day as of an edition, or of the latest. No row before the first `optimize`.
select
    as_of,
    run_id,
    closed_on,
    is_ahead
from business_days
where as_of is not null and edition <= coalesce($edition, edition) and not (is_ahead and $in_time)
order by edition desc
limit 1;
