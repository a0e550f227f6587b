"""The paper's constructive methods, users' dispatch rules, and the seeding built on them."""
