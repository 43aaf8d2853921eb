"""What every kernel builds on: threads, random streams, the trail update and geometry."""
