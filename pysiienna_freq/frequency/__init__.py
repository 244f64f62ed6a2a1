"""Frequency at every bus after a trip: dynamics, the oracle, limits and cuts. Knows no solver."""
