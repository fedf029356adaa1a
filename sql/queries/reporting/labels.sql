-- One row per network.
select
    network,
    label
from networks;
