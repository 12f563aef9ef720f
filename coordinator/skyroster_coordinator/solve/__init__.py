"""One solve: its steps, its round loop, and the plan that comes of it."""
