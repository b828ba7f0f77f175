"""Between a lead's samples and the series of small integers that is coded."""
