"""The protocols of the five papers."""
