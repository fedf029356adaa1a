-- What was kept, counted or handed over for the old warehouse is not this one's.
update warehouse_identity set warehouse_key = uuid()::varchar;
