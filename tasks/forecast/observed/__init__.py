"""What was on sale, and which records can be believed."""
