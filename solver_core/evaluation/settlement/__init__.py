"""What a schedule earned on the day as it happened."""
