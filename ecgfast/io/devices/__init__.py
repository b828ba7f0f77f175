"""The exports of particular recorders and programs."""
