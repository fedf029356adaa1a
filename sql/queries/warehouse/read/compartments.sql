select distinct
    network_legs.network,
    legs.leg,
    legs.compartment
from legs
inner join network_legs on legs.leg = network_legs.leg
order by network_legs.network, legs.leg, legs.compartment;
