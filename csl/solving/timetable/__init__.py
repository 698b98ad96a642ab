"""A schedule that can be asked where a task fits, and changed a task at a time."""
