from tests.support import dependent, everyday, kinds

__all__ = ["dependent", "everyday", "kinds"]
