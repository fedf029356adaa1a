-- One row per fare family of a network, with the means of its markets. Lists run by DCP.
with means as (
    select
        family,
        days_before,
        avg(frat5) as frat5,
        avg(frat5_low) as frat5_low,
        avg(frat5_high) as frat5_high,
        avg(price_led) as price_led,
        avg(moves_up) as moves_up,
        avg(measured) as measured
    from sell_up
    where network = $network
    group by family, days_before
)

select
    family,
    list(days_before order by days_before desc) as days_before,
    [
        list(frat5 order by days_before desc),
        list(frat5_low order by days_before desc),
        list(frat5_high order by days_before desc)
    ] as frat5,
    list(moves_up order by days_before desc) as moves_up,
    avg(price_led) as price_led,
    avg(measured) as measured
from means
group by family
order by family;
