"""`python -m eeg_analyzer` is the `eeg-analyzer` command."""

from eeg_analyzer.cli import main

if __name__ == "__main__":
    main()
