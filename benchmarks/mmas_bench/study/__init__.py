"""Study files, their instances, and the plan of their runs."""
