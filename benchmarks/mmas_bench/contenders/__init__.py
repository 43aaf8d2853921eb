"""What can be timed. Empty, so that a worker process loads little."""
