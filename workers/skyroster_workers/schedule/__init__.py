"""What every search builds on: the problem's arrays, and schedules that stay valid as looks come and go."""
