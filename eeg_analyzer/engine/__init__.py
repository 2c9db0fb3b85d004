"""The headless engine. Private: programs use the names in `eeg_analyzer`."""
