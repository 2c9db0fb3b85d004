"""The `eeg-analyzer` command. Private."""


def main() -> None:
    import multiprocessing

    # In a frozen build a batch's workers start through this same entry.
    multiprocessing.freeze_support()

    from eeg_analyzer.cli.app import run_command

    raise SystemExit(run_command())
