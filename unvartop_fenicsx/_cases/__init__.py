"""Case files: a part stated in TOML. docs/case-files.md has the keys."""
