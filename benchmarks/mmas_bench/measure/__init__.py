"""This package does a plan's runs on this host, and makes a record of each."""
