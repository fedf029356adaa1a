"""Reading users' files, checking them, loading them, and taking a load back."""
