"""`result.model`: what the solves say about designs that were not solved."""
