"""Schedules: the bids, offers and dispatch for one horizon."""
