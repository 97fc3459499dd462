"""General numerical methods that know nothing of railways: lifetimes, fitting and decision processes."""
