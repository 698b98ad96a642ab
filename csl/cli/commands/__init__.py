"""A module for each command. Its `run` calls the layers below, prints, and gives the exit code."""
