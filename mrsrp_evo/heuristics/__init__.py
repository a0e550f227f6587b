"""The paper's constructive methods, and the seeding built on them."""
