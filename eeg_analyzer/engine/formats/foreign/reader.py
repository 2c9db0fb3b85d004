"""Makes a recording of the arrays in a file of unknown layout. What the file does not say, the user is asked."""

from collections.abc import Sequence

import numpy as np

from eeg_analyzer.engine.formats.foreign.clues import Clues
from eeg_analyzer.engine.formats.foreign.events import find_events
from eeg_analyzer.engine.formats.foreign.inventory import Inventory, leaf, parent
from eeg_analyzer.engine.formats.foreign.selection import Block, select
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.annotations import with_annotations, with_gaps
from eeg_analyzer.engine.formats.support.choices import chosen_channels, unused_rate
from eeg_analyzer.engine.formats.support.epoched import UNLABELLED, split
from eeg_analyzer.engine.formats.support.labels import ChannelSetup, kind_of
from eeg_analyzer.engine.formats.support.triggers import with_trigger_events
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import ChannelKind
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Trial
from eeg_analyzer.engine.model.errors import AmbiguousFileError
from eeg_analyzer.engine.model.recording import Recording, SampleSource
from eeg_analyzer.engine.model.wording import listed

_TOO_SMALL_UV = 0.01


def read(inventory: Inventory, options: ImportOptions) -> Data:
    clues = Clues(inventory)
    blocks = select(clues, options)
    first, paths = blocks[0], {block.path for block in blocks}
    rate_hz, about_rate = _rate(clues, first, options)
    setup = _channels(clues, blocks, options)
    recording = Recording(
        channels=setup.channels,
        rate_hz=limits.checked_rate(rate_hz),
        n_samples=first.length * first.n_epochs,
        source=_source(clues, blocks, setup, options.scale or 1.0),
        notices=(*_guesses(clues, blocks, options), *about_rate, *setup.notices, *inventory.notices),
    )
    recording = recording.with_notices(*_too_small(recording))
    if first.n_epochs > 1:
        limits.EVENTS.check(first.n_epochs)
        epochs = split(recording, [Trial(UNLABELLED)] * first.n_epochs, 0.0)
        return epochs.with_notices(f"{first.path} has three axes; it was read as {first.n_epochs} epochs from 0 s.")
    recording = with_gaps(recording, inventory.gaps)
    events, about_events, event_groups = find_events(inventory, recording, paths)
    unread = [path for path in clues.signals if path not in paths and parent(path) not in event_groups]
    if unread and not options.dataset:
        about_events.append(f"Not read: {listed(unread)}.")
    return with_trigger_events(with_annotations(recording.with_notices(*about_events), events), options.trigger_mask)


def _rate(clues: Clues, block: Block, options: ImportOptions) -> tuple[float, list[str]]:
    stated = clues.rate_hz(block.path)
    if stated and options.rate_hz not in (None, stated) and not options.force_rate:
        return stated, [unused_rate(stated, options, can_be_forced=True)]
    if options.rate_hz:
        differs = stated and stated != options.rate_hz
        return options.rate_hz, [
            f"The file gives {stated:g} Hz; {options.rate_hz:g} Hz is used, as chosen."
        ] if differs else []
    if stated:
        return stated, []
    if timed := clues.rate_from_times(block.path, block.length, options.time_unit):
        return timed[0], [f"The sampling rate, {timed[0]:g} Hz, was worked out from {timed[1]}."]
    raise AmbiguousFileError(f"The file does not state the sampling rate of {block.path}.", "Give the rate (--rate).")


def _channels(clues: Clues, blocks: Sequence[Block], options: ImportOptions) -> ChannelSetup:
    labels, units, kinds = list[str](), list[str](), list[ChannelKind | None]()
    for block in blocks:
        count, name = block.n_channels, leaf(block.path)
        numbered = [name] if count == 1 else [f"{name if len(blocks) > 1 else 'Ch'}{n}" for n in range(1, count + 1)]
        given = clues.names(block.path, count) or numbered
        labels += given
        units += clues.units(block.path, count)
        kinds += [block.kind if block.kind != "eeg" and kind_of(label) == "eeg" else None for label in given]
    setup = chosen_channels(options.names_for(labels), units, options, kinds)
    if options.unit:  # here the unit found is itself a guess, which the user may overrule
        units = [
            options.unit if c.kind in ("eeg", "eog") else unit for c, unit in zip(setup.channels, units, strict=True)
        ]
        setup = chosen_channels(options.names_for(labels), units, options, [c.kind for c in setup.channels])
    return setup


def _source(clues: Clues, blocks: Sequence[Block], setup: ChannelSetup, scale: float) -> SampleSource:
    factors = setup.scales * [scale if channel.kind in ("eeg", "eog") else 1.0 for channel in setup.channels]
    sources, homes = list[SampleSource](), list[tuple[int, int]]()
    for number, block in enumerate(blocks):
        count = block.n_channels
        own = factors[len(homes) : len(homes) + count]
        scales, offsets = clues.calibration(block.path, count) or ([1.0] * count, [0.0] * count)
        sources.append(block.matrix.source(block.channels_first, own * scales, own * offsets))
        homes += [(number, row) for row in range(count)]

    def source(channels: Sequence[int], start: int, stop: int) -> Array:
        out = np.empty((len(channels), stop - start))
        for number in {homes[channel][0] for channel in channels}:
            places = [place for place, channel in enumerate(channels) if homes[channel][0] == number]
            out[places] = sources[number]([homes[channels[place]][1] for place in places], start, stop)
        return out

    return sources[0] if len(sources) == 1 else source


def _guesses(clues: Clues, blocks: Sequence[Block], options: ImportOptions) -> list[str]:
    notices = []
    if not options.dataset:
        shapes = (f"{b.path} ({b.n_channels} channels)" if b.n_channels > 1 else b.path for b in blocks)
        notices.append(f"The signals were taken from {listed(shapes)}.")
    counts = [
        b.path
        for b in blocks
        if b.kind == "eeg" and b.matrix.dtype.kind != "f" and not clues.calibration(b.path, b.n_channels)
    ]
    if counts and options.scale is None:
        notices.append(f"{listed(counts)} holds whole numbers; if they are converter counts, give their scale.")
    if clues.inventory.elsewhere:
        notices.append(f"Links to other files are not followed: {listed(clues.inventory.elsewhere)}.")
    return notices


def _too_small(recording: Recording) -> list[str]:
    start = np.abs(recording.read(recording.indices("eeg"), 0, min(recording.n_samples, 1000)))
    if 0 < start[np.isfinite(start)].max(initial=0) < _TOO_SMALL_UV:
        return ["The EEG is far too small to be in microvolts. If it is in volts, give the unit V."]
    return []
