"""Work with a solution from before: checking it, and staying near it."""
