"""What the user stated: forms, supports, loads, regions and the objective."""
