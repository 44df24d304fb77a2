"""Signed notices that a job has ended."""
