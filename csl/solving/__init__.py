"""What drives the backends."""
