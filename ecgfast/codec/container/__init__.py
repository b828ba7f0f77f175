"""The .ecgz file around the blocks: its frame and fields, and reading it whole, damaged or as it arrives."""
