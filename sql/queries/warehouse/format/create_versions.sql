-- One row per migration applied. The highest version is the format of the file.
create table if not exists yieldtree_migrations (
    version integer primary key,
    applied_at timestamptz default current_timestamp
);
