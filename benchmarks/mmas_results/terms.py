"""Fixed values that the analysis writes into its results, and the report looks for."""

# The verdicts on a contender's tours. They are values in CSV files, so they never change.
BEST = "lowest mean"
WORSE = "worse"
BETTER = "better"
UNDECIDED = "undecided"
TOO_FEW = "too few to tell"

# What tour quality can be relative to. These are values in CSV files too.
OPTIMUM = "optimum"
REFERENCE_LENGTH = "reference length"  # that a set comes with
LOWER_BOUND = "lower bound"
BEST_TOUR_FOUND = "best tour found"

VECTOR_RATE = "vector rate"  # the name of the roofline's flat roof
SHARES_OF_THE_BUDGET = (0.01, 0.1, 1)  # the times at which tables read a curve
