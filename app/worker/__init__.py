"""The worker: takes units off the queue and solves each in a child process."""
