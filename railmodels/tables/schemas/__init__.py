"""The declared columns of each table that a user can supply, one module a topic."""
