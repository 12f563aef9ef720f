"""Windows, searches and prices, as workers compute them. Nothing here is public: use `skyroster_coordinator`."""
