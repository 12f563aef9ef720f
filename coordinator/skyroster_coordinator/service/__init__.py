"""The coordinator as a service.

    _server -> _guard (token, status codes) -> _servicer -> _jobs (queue, lives of jobs) -> _work (the solves)
                                                                 \\-> _store (SQLite)

One event loop owns all state. Whatever takes time runs on a thread, so that the loop always answers.
"""
