-- needs: user_fans

-- One row per fan that is still needed. Dated rows whose probabilities do not sum to 1 amend the
-- undated fan.
create or replace temporary table fans as
select
    row_number() over (order by fans.network asc, fans.departure_date asc nulls first) as fan,
    fans.network,
    fans.departure_date,
    fans.can_amend and abs(fans.total - 1) > $tolerance as amends,
    if(fans.can_amend and abs(fans.total - 1) > $tolerance, usual.total, fans.total) as total
from user_fans() as fans
left join user_fans() as usual on fans.network = usual.network and usual.departure_date is null
where
    list_contains($networks, fans.network)
    and (fans.departure_date is null or fans.departure_date > $as_of);
