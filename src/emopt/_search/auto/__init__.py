"""The model-based search of `auto`. docs/auto.md describes its parts."""
