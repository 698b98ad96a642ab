"""Text to syntax tree, with names and types checked."""
