"""Manufacturing constraints. Each is imposed on the field before it is cut. docs/making.md has the method."""
