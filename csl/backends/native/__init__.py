"""Our own lazy clause generation engine."""
