select columns(*) from query_table($name);
