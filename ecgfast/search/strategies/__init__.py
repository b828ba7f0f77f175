"""The ways to choose the next candidates."""
