"""Bjorn and Vuong's game between a leader and a follower."""
