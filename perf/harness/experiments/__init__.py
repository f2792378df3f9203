"""One module an experiment. Each has run(settings), which returns a Report."""
