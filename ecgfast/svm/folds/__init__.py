"""Many fits on the folds of one dataset, which share distances, kernel rows and solutions."""
