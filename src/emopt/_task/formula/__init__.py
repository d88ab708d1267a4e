"""The one language of objectives and constraints. It is parsed, and never passed to `eval`."""
