"""Training recipes, scoring and the papers' protocols. Reached through the command line."""
