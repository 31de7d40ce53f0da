"""Making, scoring and recommending schedules."""
