-- One row per flight date on sale, with the solve that edition $since had for it, if any.
create or replace temporary table handed as
with latest as (
    select coalesce(arg_max(as_of, run_id), '-infinity'::date) as as_of
    from runs
    where command = 'optimize' and run_id <= (select arg_max(run_id, edition) from editions)
)

select
    solves.solve_id,
    solves.departure_date,
    publications.solve_id as former_id,
    greatest(solves.as_of, latest.as_of) + 1 as first_day
from solves
cross join latest
left join publications
    on
        solves.network = publications.network
        and solves.departure_date = publications.departure_date
        and publications.from_edition <= $since
        and coalesce(publications.until_edition > $since, true)
where solves.departure_date > latest.as_of;

select count(*) as departures from handed;
