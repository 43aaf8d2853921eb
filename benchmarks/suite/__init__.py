"""The asv benchmarks. They run against older commits too, so they keep to the public API."""
