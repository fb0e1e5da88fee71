"""Forms, supports, loads and cost, and what UFL derives from them."""
