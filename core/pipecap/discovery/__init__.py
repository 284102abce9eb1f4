"""Finding plugins, and turning specs into plugin objects."""
