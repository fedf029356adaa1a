insert into yieldtree_migrations (version) values ($version);
