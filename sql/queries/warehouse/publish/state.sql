-- One row: what a run must know before it chooses its departures.
select
    (select warehouse_identity.warehouse_key from warehouse_identity) as warehouse_key,
    (select coalesce(max(editions.edition), 0) from editions) as edition;
