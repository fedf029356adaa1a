"""The user's own scenarios, in place of a model fitted to history."""
