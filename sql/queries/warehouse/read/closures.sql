-- needs: closed_spells

-- One row per flight date and spell in which a scope was closed, in days before departure.
select
    date_id,
    scope,
    first_day,
    last_day
from closed_spells
order by all;
