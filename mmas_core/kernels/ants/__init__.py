"""Ant algorithms, each made of an engine that builds tours and a pheromone rule."""
