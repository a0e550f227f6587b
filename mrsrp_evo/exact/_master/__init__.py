"""The master problem: routes as columns, the cuts on them, and the linear programme over both."""
