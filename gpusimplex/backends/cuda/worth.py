"""Whether a batch in host memory is worth sending to a GPU."""

# About a quarter of a second of pivoting on one core: less than that cannot repay opening a device.
_LEAST_WORK = 2e9
_LEAST_MEMBERS = 256  # one team owns one member, so fewer leave most of a GPU idle


def worth_the_transfer(size: int, m: int, n: int) -> bool:
    return size >= _LEAST_MEMBERS and size * m * n * min(m, n) >= _LEAST_WORK
