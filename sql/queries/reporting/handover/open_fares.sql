copy (select * from open_fares) to $path (format parquet);
