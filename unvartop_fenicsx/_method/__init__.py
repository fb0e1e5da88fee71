"""The UNVARTOP iteration. It knows no physics and no dimension, and writes no files."""
