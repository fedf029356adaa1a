-- A restored warehouse gets a new key, so that kept runs and hand-overs of the replaced one are not
-- taken for its own.
update warehouse_identity set warehouse_key = uuid()::varchar;
