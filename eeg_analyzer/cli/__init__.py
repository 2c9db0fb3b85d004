"""The `eeg-analyzer` command. Private."""


def _only_files(words: list[str]) -> bool:
    """As after a double-click. No command has a dot in its name."""
    return all("." in word and not word.startswith("-") for word in words)


def main() -> None:
    import gc
    import sys

    from eeg_analyzer.engine.about import WORKER_FLAG

    if sys.argv[1:] == [WORKER_FLAG]:  # in a frozen build a batch's workers start through this same entry
        from eeg_analyzer.engine.study.executors import serve

        serve()

    if _only_files(sys.argv[1:]):
        from eeg_analyzer.cli.display import open_directly

        open_directly(sys.argv[1:])

    gc.disable()  # loading makes no garbage, only much to search for it
    from eeg_analyzer.cli.app import run_command

    gc.freeze()
    gc.enable()
    raise SystemExit(run_command())
