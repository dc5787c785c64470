"""`python -m gpusimplex compile` and `selftest`."""

import argparse

from .commands.compile import compile_kernels
from .commands.selftest import selftest


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m gpusimplex")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("compile", help="compile the missing CPU kernels ahead of time")
    command = commands.add_parser("selftest", help="check every CUDA kernel against the CPU")
    command.add_argument(
        "--members", type=_positive, help="most members in a batch (default: by the GPU's size)"
    )
    given = parser.parse_args(arguments)
    passed = compile_kernels() if given.command == "compile" else selftest(given.members)
    return 0 if passed else 1


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, but is {text!r}")
    return int(text)


if __name__ == "__main__":
    raise SystemExit(main())
