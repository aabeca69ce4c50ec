"""Finds the routes in a ground CSP: successors, and the quantities that change along them."""
