"""This package measures the host's ceilings, and checks counter sources on known programs."""
