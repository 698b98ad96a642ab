"""What can be read off a solution."""
