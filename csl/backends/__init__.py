"""Programs to solutions."""
