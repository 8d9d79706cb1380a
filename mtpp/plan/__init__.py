"""Plans: routes, their purchases and costs, and the checker."""
