"""The coordinator as a service.

    server -> guard (token, status codes) -> servicer -> jobs (the queue) -> run (one job's life) -> store (SQLite)
                                                                              \\-> attempt -> processes -> work

One event loop owns all state. Whatever takes time is in `work`, and runs in a process that the server can kill.
"""
