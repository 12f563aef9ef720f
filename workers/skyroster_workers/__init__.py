"""The searches inside a block of passes. Nothing here is public: use `skyroster_coordinator`."""


def warm_up() -> None:
    """Compile or load every kernel, so that no call's time goes on it."""
    from skyroster_workers import pricing, search
    from skyroster_workers.paper.baselines import calls

    search.warm_up()
    pricing.warm_up()
    calls.warm_up()  # With those of hvnsa-dcf, which the rivals build on.
