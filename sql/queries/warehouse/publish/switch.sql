-- Make a run's solves the published ones. The published solves that they compete with, `rivals`,
-- are matched by leg and date, since a network's name changes when legs join or leave it.
create or replace temporary table rivals as
select distinct
    own.solve_id,
    solves.solve_id as rival_id,
    -- Controls from a later day stay, unless the run saw them and chose to replace them.
    solves.as_of > own.as_of and solves.edition > $seen_edition as rival_stays
from run_solves as own
inner join run_compartments as own_legs on own.solve_id = own_legs.solve_id
inner join (
    solves inner join run_compartments as rival_legs on solves.solve_id = rival_legs.solve_id
) on own.departure_date = solves.departure_date and own_legs.leg = rival_legs.leg
where own.run_id = $run_id;

insert into publications by name
select
    run_solves.solve_id,
    run_solves.network,
    run_solves.departure_date,
    $edition as from_edition,
    max(rivals.rival_id) as replaced_solve_id
from run_solves
left join rivals on run_solves.solve_id = rivals.solve_id
where run_solves.run_id = $run_id
group by run_solves.solve_id, run_solves.network, run_solves.departure_date
having not coalesce(bool_or(rivals.rival_stays), false);

update publications set until_edition = $edition
where
    until_edition is null
    and (
        list_contains($withdrawn::bigint[], solve_id)
        or solve_id in (
            select rivals.rival_id
            from rivals
            semi join publications as published on rivals.solve_id = published.solve_id
        )
    );
