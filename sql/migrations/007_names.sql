-- The names that people read.

alter table fitted_networks add column label varchar;

-- One row per network that has been solved.
create view networks as
select
    network,
    coalesce(label, network) as label
from fitted_networks;
