"""From a few analyses of a panel, each with its gradient, to a cheap model of its responses."""
