"""The `eeg-analyzer` command. Private."""


def main() -> None:
    raise SystemExit("No commands yet.")
