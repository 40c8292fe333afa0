"""The console entry point: the engine's commands, with `serve` and `brief`."""

from outlooks.cli import build_app, run


def main() -> None:
    run(build_app())
