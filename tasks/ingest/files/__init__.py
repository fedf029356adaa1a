"""Reading the user's files, as people save them, into typed tables."""
