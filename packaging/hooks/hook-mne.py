"""MNE imports its modules lazily, by the names in its .pyi files."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

_UNUSED = (".tests", "mne.commands", "mne.datasets", "mne.decoding", "mne.gui", "mne.report", "mne.viz.")

hiddenimports = collect_submodules("mne", filter=lambda name: not any(part in name for part in _UNUSED))
datas = collect_data_files("mne", excludes=["report", "icons", "data/icos.fif.gz", "data/helmets"])
