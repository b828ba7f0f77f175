"""ThunderSVM, run in processes of its own."""
