"""The journal's file. docs/journal.md describes its format."""
