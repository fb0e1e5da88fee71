"""The method as its authors published it. It knows no physics and no dimension, and writes no files."""
