"""What people and inventory systems get: explain, the report and the export."""
