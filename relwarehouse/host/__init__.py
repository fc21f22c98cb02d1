"""Finds analyzers, gives them their data, runs them, and stores what they return."""
