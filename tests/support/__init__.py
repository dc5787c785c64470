from tests.support import everyday, kinds

__all__ = ["everyday", "kinds"]
