"""A panel's runs, each placed in its class: the sequences with the same initial state and sufficient statistic."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from momentfinder import limits
from momentfinder.arrays import Floats, Ints
from momentfinder.data.cells import Cells, collapse, distinct, require_periods
from momentfinder.data.panel import Panel
from momentfinder.engine.lattice import Lattice
from momentfinder.engine.sufficient import Statistic, sufficient_statistic
from momentfinder.errors import DataError

# Work grows in proportion to the sample below this length, so shorter runs are never cut to save time.
_SHORT_RUN = 16


@dataclass(frozen=True, eq=False)
class Block:
    """Cells of one length that share a lattice, leaving out those that are alone in their class.

    A *design* is a distinct path of covariates. Cell ``index[i]`` has ``design[i]``, which ascends, and its
    class is the lattice's node ``root[i]``.
    """

    cells: Cells
    statistic: Statistic
    lattice: Lattice
    index: Ints
    design: Ints
    root: Ints
    transitions: Ints  # (T, cells in the block)
    covariates: Floats  # (T, designs, columns)


@dataclass(frozen=True, eq=False)
class Classes:
    """All the runs, by length, and their blocks. ``longest_piece`` is set if longer runs had to be cut."""

    cells: tuple[Cells, ...]
    blocks: tuple[Block, ...]
    longest_piece: int | None


def without_gaps(panel: Panel) -> Panel:
    """Return a panel in which each unit is one run, if the model has no lags and no t to notice the gaps."""
    if panel.model.order or panel.model.uses_time:
        return panel
    kept = slice(None) if panel.complete.all() else panel.complete
    unit = panel.unit[kept]
    columns = {name: getattr(panel, name)[kept] for name in ("outcome", "covariates", "complete")}
    return replace(panel, unit=unit, period=np.arange(len(unit)), **columns)


def steady_indices(panel: Panel) -> frozenset[str]:
    """Return the indices whose covariates never change within a run."""
    later = panel.run_position[1:] > 1
    moves = [(later & (column[1:] != column[:-1])).any() for column in panel.covariates.T]
    moving = {
        panel.model.symbols[term.symbol] for term in panel.terms if term.column is not None and moves[term.column]
    }
    return frozenset(panel.model.indices) - moving


def classify(panel: Panel, steady: frozenset[str]) -> Classes:
    """Place every run in its class. Runs stay whole unless that would pass the limits on size or work."""
    require_periods(panel, 1)
    longest = panel.longest_run
    while True:
        cells = _pieces(panel, longest)
        blocks, affordable = _blocks(cells, steady)
        if affordable >= cells[-1].T:
            return Classes(tuple(cells), tuple(blocks), cells[-1].T if longest < panel.longest_run else None)
        longest = affordable


def _pieces(panel: Panel, longest: int) -> list[Cells]:
    """Cut each run into the fewest pieces of at most ``longest`` periods, of nearly equal lengths."""
    position = panel.run_position
    last = np.flatnonzero((position > 0) & (np.append(position[1:], 0) != position + 1))
    parts = -(-position[last] // longest)
    run = np.repeat(np.arange(len(last)), parts)
    number = np.arange(len(run)) - (parts.cumsum() - parts)[run]
    length = position[last][run].astype(np.int64)
    start, stop = ((number + step) * length // parts[run] for step in (0, 1))
    first_row = last[run] - length + 1 + start
    return [collapse(panel, first_row[stop - start == T], int(T)) for T in np.unique(stop - start)]


def _blocks(by_length: Sequence[Cells], steady: frozenset[str]) -> tuple[list[Block], int]:
    """Return the blocks and the longest affordable length. The blocks count only if no run is longer."""
    model = by_length[0].model
    # Runs share a lattice if they end at the same t, and all do in a model without t.
    groups: dict[int, list[tuple[Cells, int]]] = {}
    for cells in by_length:
        for offset in np.unique(cells.offset).tolist():
            groups.setdefault(offset + cells.T if model.uses_time else 0, []).append((cells, offset))
    blocks = []
    for group in groups.values():
        cells, offset = group[-1]
        statistic = sufficient_statistic(model, cells.T, steady, offset)
        lattice = statistic.lattice(limits.LATTICE_EDGES // len(groups))
        if lattice.T < cells.T:
            return [], lattice.T
        blocks += [_block(cells, offset, statistic, lattice) for cells, offset in group]
    blocks = [block for block in blocks if len(block.index)]
    longest = by_length[-1].T
    while longest > _SHORT_RUN and _work(blocks, longest) > limits.LATTICE_WORK:
        longest = max(_SHORT_RUN, longest * 9 // 10)
    return blocks, longest


def _work(blocks: Sequence[Block], longest: int) -> float:
    """Return about how many edges one pass visits when no piece is longer than ``longest``."""
    return sum(
        block.covariates.shape[1] * max(block.cells.T / longest, 1) * block.lattice.edges(min(block.cells.T, longest))
        for block in blocks
    )


def _block(cells: Cells, offset: int, statistic: Statistic, lattice: Lattice) -> Block:
    T = cells.T
    index = np.flatnonzero(cells.offset == offset)
    transitions = (cells.states[index] * cells.model.Q + cells.outcomes[index]).T
    periods = np.arange(-T, 0)[:, None]
    if not statistic.possible[periods, transitions].all():
        raise DataError(
            "The data has a transition that the model rules out. Check the outcomes' coding, or change the model."
        )
    root = lattice.locate(T, cells.initial[index], statistic.steps[periods, transitions].sum(axis=0))
    kept = np.flatnonzero(lattice.branching(T)[root])
    paths = cells.covariates[index[kept]].reshape(len(kept), T * cells.covariates.shape[2])
    design, example = distinct([np.zeros(len(kept), dtype=np.int64), *paths.T])
    # Designs with the same or neighbouring classes are summed together, over the same part of the lattice.
    by_root = np.argsort(root[kept[example]], kind="stable")
    design = np.argsort(by_root)[design]
    order = np.argsort(design, kind="stable")
    covariates = cells.covariates[index[kept[example[by_root]]]].transpose(1, 0, 2).copy()
    kept = kept[order]
    return Block(cells, statistic, lattice, index[kept], design[order], root[kept], transitions[:, kept], covariates)
