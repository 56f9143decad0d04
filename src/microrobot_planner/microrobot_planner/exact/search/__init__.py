"""Good plans for any formula and team: events first, and then routes. Start at `team_search`."""
