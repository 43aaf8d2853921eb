"""Statistics: from records to samples, to estimates, to Table I and the claims."""
