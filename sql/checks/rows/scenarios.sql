-- needs: blank, fault, found, odd_amount, odd_date

insert into findings
select
    'scenarios' as table_name,
    rowid,
    unnest(found([
        blank('scenario', scenario),
        blank('probability', probability),
        blank('days_before', days_before),
        blank('itinerary', itinerary),
        blank('fare_class', fare_class),
        blank('pos', pos),
        blank('demand', demand),
        fault(
            probability not between 0 and 1, 'probability', probability, 'is not between 0 and 1'
        ),
        odd_amount('demand', demand),
        odd_amount('cancellations', cancellations),
        odd_date('departure_date', departure_date),
        fault(
            count(*) over same_key > 1, 'demand', demand,
            'is one of several for this scenario, interval and product'
        )
    ])) as finding
from scenarios
window same_key as (partition by departure_date, scenario, days_before, itinerary, fare_class, pos);
