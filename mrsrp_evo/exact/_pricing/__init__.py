"""Finding the routes that the master's duals make cheap."""
