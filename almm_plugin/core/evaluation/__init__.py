"""Scores, and simulated scenes to score against."""
