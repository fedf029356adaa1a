select
    exists (select 1 from segments) or exists (select 1 from market_fares)
    or exists (select 1 from last_chaining) as is_used;
