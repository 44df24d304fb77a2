"""The equations, written once as a linopy model. Both search methods work from its matrix."""
