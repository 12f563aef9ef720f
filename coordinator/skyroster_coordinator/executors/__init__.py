"""Where worker calls run: on threads of this process, or on Ray."""
