"""The shapes of requests and results. Cheap to import: no solver is loaded."""
