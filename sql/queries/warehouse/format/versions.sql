select version from yieldtree_migrations;
