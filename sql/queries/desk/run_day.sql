-- The day of the latest network-wide run in force; without one, that of the latest restart.
select
    coalesce(
        (
            select arg_max(runs.as_of, runs.run_id) from runs
            where
                runs.command = 'optimize'
                and runs.run_id <= (select arg_max(editions.run_id, editions.edition) from editions)
        ),
        (select max(solves.as_of) from solves)
    ) as as_of;
