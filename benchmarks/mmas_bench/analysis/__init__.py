"""This package computes the statistics: from records to samples, estimates, Table I and claims."""
