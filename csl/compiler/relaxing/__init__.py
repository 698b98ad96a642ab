"""A model with some of its requirements dropped or eased."""
