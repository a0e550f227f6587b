"""Reading and checking what a study asks for."""
