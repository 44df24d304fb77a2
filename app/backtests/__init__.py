"""Backtests: bidding and settling day after day on a history."""
