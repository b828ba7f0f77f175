"""The compression paper's filters, which know where the beats and their waves are."""
