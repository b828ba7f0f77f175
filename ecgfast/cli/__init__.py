"""The `ecgfast` command: thin commands over the library."""
