"""A scenario as the flat arrays that kernels read, and the code that fills them."""
