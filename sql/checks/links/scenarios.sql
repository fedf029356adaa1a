-- needs: fault, found, network_itineraries, user_fans, warning

insert into findings
select
    'scenarios' as table_name,
    scenarios.rowid,
    fault(
        true, 'days_before', scenarios.days_before,
        format('is not a DCP that ends an interval: those are {}', $interval_ends)
    ) as finding
from scenarios
where not list_contains($interval_ends, scenarios.days_before);

insert into findings
select
    'scenarios' as table_name,
    scenarios.rowid,
    fault(
        true, 'probability', scenarios.probability,
        'differs from the probability in other rows of this scenario'
    ) as finding
from scenarios
inner join network_itineraries on scenarios.itinerary = network_itineraries.itinerary
qualify
    scenarios.probability <> mode(scenarios.probability) over (
        partition by network_itineraries.network, scenarios.departure_date, scenarios.scenario
    );

insert into findings
select
    'scenarios' as table_name,
    fans.row_id,
    unnest(found([
        fault(
            abs(fans.total - 1) > $tolerance and not fans.can_amend,
            'probability', scenarios.probability,
            format('starts a fan whose probabilities sum to {:.6g}, not to 1', fans.own_total)
        ),
        warning(
            'probabilities_scaled', abs(fans.total - 1) between 1e-5 and $tolerance,
            'probability', scenarios.probability,
            'start a fan whose probabilities sum to nearly 1; they are scaled to 1'
        )
    ])) as finding
from user_fans() as fans
inner join scenarios on fans.row_id = scenarios.rowid;
