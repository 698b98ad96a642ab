"""The model as a network of constraints on listed values, for the classic algorithms."""
