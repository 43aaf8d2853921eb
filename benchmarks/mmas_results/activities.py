"""The activities among which a contender's time is shared out. They name columns in CSV files."""

SELECTION = "selection"  # building tours
UPDATE = "update"
LOCAL_SEARCH = "local search"
WAITING = "waiting"  # threads with no work
OTHER = "other"

ACTIVITIES = (SELECTION, UPDATE, LOCAL_SEARCH, WAITING, OTHER)
