"""Charts, pages and explanations of what is published."""
