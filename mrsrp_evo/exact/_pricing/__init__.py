"""The pricing problem: finding the routes of least value under the master's duals."""
