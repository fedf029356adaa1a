-- needs: blank, fault, found, is_amount, odd_date

insert into findings
select
    'exchange_rates' as table_name,
    rowid,
    unnest(found([
        blank('currency', currency),
        blank('rate', rate),
        odd_date('from_date', from_date),
        fault(not (rate > 0 and is_amount(rate)), 'rate', rate, 'is not a number above 0'),
        fault(
            rate > min(rate) over (partition by upper(currency), from_date), 'rate', rate,
            'conflicts with another row for this currency and date'
        )
    ])) as finding
from exchange_rates;
