"""Files and Python objects to raw tables and values."""
