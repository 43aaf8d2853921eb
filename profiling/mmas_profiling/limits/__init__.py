"""What this host can do at best, and programs of known behaviour."""
