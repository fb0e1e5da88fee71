"""What is probably a slip, though it can be solved. Each function returns its warnings, and a sound case has none."""
