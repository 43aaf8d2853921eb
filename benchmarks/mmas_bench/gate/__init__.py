"""`mmas-bench compare`: is the new code slower, or are its tours worse?"""
