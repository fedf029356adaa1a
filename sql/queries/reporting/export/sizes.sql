-- One row per date of the chosen flight dates, with about as many rows as a view has for it.
with counts as (
    select
        solve_id,
        count(*) as row_count
    from run_products
    where starts_with($view, 'protection')
    group by solve_id
    union all
    select
        solve_id,
        sum(days * len(bid_prices)) as row_count
    from run_bid_prices
    where $view = 'bid_prices'
    group by solve_id
)

select
    exported.departure_date,
    sum(
        coalesce(counts.row_count, 1) * if($view = 'protection_plan', len(solves.horizon) - 2, 1)
    )::bigint as row_count
from exported
inner join solves on exported.solve_id = solves.solve_id
left join counts on exported.solve_id = counts.solve_id
group by exported.departure_date
order by exported.departure_date;
