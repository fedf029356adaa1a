insert into load_dialects (load_id, table_name, feed, aspect, value)
values ($load_id, $table, $feed, $aspect, $value);
