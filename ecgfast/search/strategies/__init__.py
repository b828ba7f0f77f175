"""The ways to choose the next candidates. A new one takes a file here, and a line in `_registry.py`."""
