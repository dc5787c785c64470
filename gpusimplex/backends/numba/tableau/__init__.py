"""A member's tableau, in either of two forms. The steps use it through interface.py."""
