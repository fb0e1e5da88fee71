"""The part as it is exported: a design with empty void and no penalty, and its true figures."""
