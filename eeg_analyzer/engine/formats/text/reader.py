"""Opens a text file of any kind, or a folder of trial files."""

from dataclasses import replace
from pathlib import Path

from eeg_analyzer.engine.formats.options import ImportOptions, with_unused_choices
from eeg_analyzer.engine.formats.plausibility import Doubt
from eeg_analyzer.engine.formats.text import native, uci, waveforms
from eeg_analyzer.engine.formats.text.columns import data_from, dated_columns, find_roles, take_dated_events
from eeg_analyzer.engine.formats.text.devices import recognised, with_device
from eeg_analyzer.engine.formats.text.layout import find_layout
from eeg_analyzer.engine.formats.text.lines import Head, TextFile, read_head
from eeg_analyzer.engine.formats.text.native import read_description
from eeg_analyzer.engine.formats.text.table import TextTable, read_table, read_transposed
from eeg_analyzer.engine.formats.text.timing import declared_time_column
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import naming


def read(path: Path, options: ImportOptions) -> Data:
    with naming(path):
        data = uci.read_folder(path, options) if path.is_dir() else _read_file(opened(path, options), options)
    return replace(data, file=str(path))


def opened(path: Path, options: ImportOptions) -> TextFile:
    return TextFile(path, options.encoding, options.dataset[0] if options.dataset else None)


def foreign_table(file: TextFile, head: Head, options: ImportOptions, most_blocks: int | None = None) -> TextTable:
    """The file's cells, or only its first blocks of lines."""
    device = recognised(head)
    layout = replace(find_layout(head, options, device.ragged), device=device.name)
    if layout.in_rows:
        table = read_transposed(file, layout)
    else:
        layout = with_device(layout, head, file.path)
        contents, time = list(layout.contents), declared_time_column(layout, options)
        # Clock text is slow to read, and one time column is enough.
        contents = ["unread" if each == "clock" and index != time else each for index, each in enumerate(contents)]
        marker = layout.column(options.event_column) if options.event_column else None
        if marker is not None and contents[marker] == "numbers":
            contents[marker] = "words"
        for column in (dated := dated_columns(layout)):
            contents[column] = "words"
        table = read_table(
            file, replace(layout, contents=tuple(contents)), options.empty_rows == "missing", most_blocks
        )
        if dated:
            take_dated_events(table, dated)
    table.settle_words()
    table.notices[:0] = [*file.notices.values(), *layout.notices]
    if file.workbook and file.workbook.notice:
        table.notices.append(Doubt(f"{file.workbook.notice} Choose another as the dataset (--dataset)."))
    return table


def describes_itself(head: Head) -> bool:
    """Whether it leaves nothing to choose: a UCI trial, waveforms with their settings, or ours as we wrote it."""
    described = read_description(head)
    return (
        uci.is_trial(head) or bool(waveforms.reader_for(head)) or bool(described and native.own_layout(head, described))
    )


def _read_file(file: TextFile, options: ImportOptions) -> Data:
    head, notices = read_head(file, options.skip_lines or 0), []
    if uci.is_trial(head):
        return with_unused_choices(uci.read_trial(file, options), options, used=("names", "kinds"))
    if read_waveforms := waveforms.reader_for(head):
        return read_waveforms(file, head, options)
    if described := read_description(head):
        layout = native.own_layout(head, described)
        if layout and (data := native.own_data(table := read_table(file, layout), described)):
            return with_unused_choices(data.with_notices(*table.notices), options, used=())
        head, notices = replace(head, comments=()), [native.EDITED]
    table = foreign_table(file, head, options)
    return data_from(table, find_roles(table, options), options).with_notices(*notices, *table.notices)
