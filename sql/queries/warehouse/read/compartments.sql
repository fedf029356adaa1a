-- needs: compartments

-- One row per leg compartment, in the order of their numbers.
select
    network,
    leg,
    compartment
from compartments
order by network, compartment_number;
