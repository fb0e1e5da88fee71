"""The one call that optimises, saves, shows progress and draws."""
