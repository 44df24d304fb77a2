"""The markets of a delivery day: their gates, the stage of a request, orders and clearing."""
