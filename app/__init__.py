"""The service, the command line and the file formats around `solver_core`."""
