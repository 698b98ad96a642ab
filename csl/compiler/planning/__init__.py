"""From a flat planning model to a task, and from a task to a program."""
