"""One locus with every parameter fixed: its likelihood, and chains at given driving values."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from bayescoal.data.alignment import Alignment
from bayescoal.data.arrays import FloatArray
from bayescoal.data.errors import InputError
from bayescoal.data.genealogy import Genealogy
from bayescoal.data.heterozygotes import gene_copies
from bayescoal.kernel import stages
from bayescoal.kernel.chain import Chain, draw_seeds
from bayescoal.kernel.likelihood.pruning import TINY
from bayescoal.kernel.records.locus import NEIGHBOURHOOD
from bayescoal.kernel.records.spec import ClockSpec, LocusSpec, StructureSpec
from bayescoal.kernel.schedule import narrowed_where_it_pays, use_all_moves
from bayescoal.kernel.sites.patterns import Patterns, compress, patterns_of
from bayescoal.kernel.starting_trees import starting_tree, within_reach
from bayescoal.kernel.tables import TableLayout, usual_room
from bayescoal.model.ancestry import Ancestry, FullTree
from bayescoal.model.demography import Epochs
from bayescoal.model.structure import Populations
from bayescoal.model.substitution import SubstitutionModel

_BATCH_CELLS = 1 << 20
ANY_HISTORY = Epochs([0.0], [1.0], [0.0])
"""For a chain that is only asked for likelihoods."""


class FixedChain(Chain):
    """A chain of one locus. Each of `models` is a `SubstitutionModel.parameters`, then a speed.

    `ancestry` sets the form that later ones must have. `dated` makes room for any tip heights. A chain
    `narrows`, or with None does so if that pays.
    """

    def __init__(
        self,
        ancestry: Ancestry,
        segments: list[Patterns],
        models: list[FloatArray],
        dated: bool = False,
        narrows: bool | None = False,
    ) -> None:
        tips, populations = ancestry.tips, ancestry.populations
        is_structured, is_relaxed = ancestry.sampled_in is not None, ancestry.spread is not None
        self.layout = TableLayout((tips,), is_relaxed, (usual_room(tips) if is_structured else 0,))
        parts = [*_values(ancestry), *models]
        ends = np.cumsum([len(part) for part in parts])
        structure, heights, spread, *indices = np.split(np.arange(ends[-1]), ends[:-1])
        phases = [each.heterozygotes.rows if each.heterozygotes else 0 for each in segments]
        self.spec = LocusSpec(
            tips,
            structure[: 3 * len(populations.histories[0].starts) + 2],
            segments,
            indices,
            (self.layout.rows + np.cumsum([0, *phases]))[:-1].tolist(),
            tip_index=heights if dated or ancestry.is_dated else None,
            clock=ClockSpec(int(spread[0]), tips - 1) if is_relaxed else None,
        )
        if is_structured:
            has_ancestor, first = populations.split < np.inf, int(self.layout.first_migrations[0])
            own = StructureSpec(
                populations.count, has_ancestor, structure, ancestry.homes, first, usual_room(tips)
            )
            self.spec = replace(self.spec, structure=own)
        values = np.concatenate(parts)
        self.spec = (
            narrowed_where_it_pays(self.spec, values)
            if narrows is None
            else replace(self.spec, narrows=narrows)
        )
        super().__init__([self.spec], values)

    def place(self, ancestry: Ancestry, tree: FullTree) -> float:
        """Go to these values and this tree, keeping any phase, and return the log posterior density."""
        values = np.concatenate(_values(ancestry))
        self.state.values[: len(values)] = values
        self.state.table[: self.layout.rows] = self.layout.stack([tree])
        return self.load()

    def site_log_likelihoods(self) -> FloatArray:
        """Return them for the first segment as it was last placed, taking its sites as independent."""
        [locus], patterns = self.loci, self.spec.segments[0]
        pruning, row = locus.pruning, locus.pruning.row[locus.tree.root]
        columns = pruning.column_likelihood[: patterns.columns].reshape(patterns.layers, -1)
        logs = np.log(locus.segments[0].probabilities @ columns if patterns.layers > 1 else columns[0])
        if pruning.is_rescaled[row]:
            counts = pruning.rescalings[row * pruning.columns :][: patterns.columns].reshape(columns.shape)
            logs += np.where(columns > 0, counts, counts.max()).min(axis=0) * np.log(TINY)
        return logs[patterns.of_site]

    @property
    def tree(self) -> FullTree:
        return self.layout.read(self.state.table.copy(), 0)


def _values(ancestry: Ancestry) -> list[FloatArray]:
    populations = ancestry.populations
    histories = [
        part for each in populations.histories for part in (each.starts, each.sizes, each.growth, [1, 1])
    ]
    structure = np.concatenate([*histories, populations.rates.ravel(), [populations.split]])
    return [structure, ancestry.tip_heights, np.array([ancestry.spread or 0.0])]


def log_likelihood(genealogy: Genealogy, alignment: Alignment, model: SubstitutionModel) -> float:
    """Return log P(sequences | genealogy). Tips and sequences are matched by name."""
    segments = [compress(in_order(alignment, genealogy.names).codes, model.rates)]
    ancestry = Ancestry(ANY_HISTORY, genealogy.tip_heights)
    chain = FixedChain(ancestry, segments, [np.append(model.parameters(), 1)])
    chain.place(ancestry, FullTree(genealogy.table))
    return chain.loci[0].log_likelihood


def in_order(alignment: Alignment, names: Sequence[str]) -> Alignment:
    if tuple(names) == alignment.names:
        return alignment
    if odd := set(names) ^ set(alignment.names):
        raise InputError(
            f"{alignment.name}: the sequences and the genealogy's tips must have the same names, "
            f"but {sorted(odd)[:3]} are in only one of them."
        )
    row = {name: number for number, name in enumerate(alignment.names)}
    return replace(alignment, names=tuple(names), codes=alignment.codes[[row[name] for name in names]])


class DrivenChain:
    """Genealogies of one locus from P(D|G)·P(G|history), for importance sampling.

    Lists of alignments and models are linked segments. Their `relative_rate`s are taken relative to the
    first's, in whose substitutions per site the genealogy is. `tips` has the tips' heights and populations,
    and any relaxed clock; its history is not used.
    """

    def __init__(
        self,
        alignment: Alignment | Sequence[Alignment],
        model: SubstitutionModel | Sequence[SubstitutionModel],
        rng: np.random.Generator,
        moves: Literal["all", "1995"] = "all",
        tips: Ancestry | None = None,
    ) -> None:
        alignments = [alignment] if isinstance(alignment, Alignment) else list(alignment)
        models = [model] * len(alignments) if isinstance(model, SubstitutionModel) else list(model)
        self._names = gene_copies(alignments[0]).names
        self._segments, self._models = [], []
        for each, its_model in zip(alignments, models, strict=True):
            self._segments.append(patterns_of(in_order(each, alignments[0].names), its_model.rates))
            its_model.rate_matrix(self._segments[-1].frequencies)  # refuses an impossible ts/tv ratio
            rate = each.relative_rate / alignments[0].relative_rate
            self._models.append(np.append(its_model.parameters(), rate))
        self.tips = tips or Ancestry.undated(ANY_HISTORY, len(self._names))
        if moves == "1995" and (alignments[0].unphased or self.tips.spread is not None):
            raise InputError(
                "The 1995 move cannot change a phase or a relaxed clock. Use --schedule adaptive."
            )
        self._rng, self._moves = rng, moves
        self._table: FloatArray | None = None
        self._chain: FixedChain | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_chain": None}

    @property
    def genealogy(self) -> Genealogy:
        """The last genealogy sampled."""
        if self._table is None:
            raise RuntimeError("The chain has no genealogy until it has sampled.")
        return Genealogy(
            self._names, self._table[: self.tips.tips - 1].copy(), tip_heights=self.tips.tip_heights
        )

    def fingerprint(self) -> bytes:
        """Return what, besides the data and the request, decides the next draws."""
        return b"".join(each.tobytes() for each in (*self._models, self.tips.tip_heights, *self.state()))

    def state(self) -> list[np.ndarray]:
        """Return what `restore` needs: the generator's state, and the last table if there is one."""
        generator = np.array(json.dumps(self._rng.bit_generator.state))
        return [generator] if self._table is None else [generator, self._table.copy()]

    def restore(self, state: Sequence[np.ndarray]) -> None:
        self._rng.bit_generator.state, self._table = json.loads(str(state[0])), state[1].copy()

    def sample(self, history: Epochs, samples: int, spacing: int = 1) -> FloatArray:
        """Return the rising coalescence times of `samples` genealogies; `history` is in the locus's units.

        `spacing` counts single rearrangements with the 1995 move alone, and whole draws otherwise.
        """
        batches = self.tables(history, samples, spacing)
        return np.concatenate([tables[:, : self.tips.tips - 1, 2].copy() for tables in batches])

    def tables(self, history: Epochs | Populations, samples: int, spacing: int = 1) -> Iterator[FloatArray]:
        """Yield the chain's whole tables in batches, each of which overwrites the last."""
        chain, stride = self._load(history), spacing
        if self._moves == "1995":
            chain.loci[0].plan[NEIGHBOURHOOD], stride = spacing, 1
        batch = max(1, _BATCH_CELLS // (stride * len(chain.state.table)))
        for first in range(0, samples, batch):
            seeds = draw_seeds(self._rng, min(batch, samples - first) * stride)
            yield chain.draw(seeds).tables[stride - 1 :: stride]
        self._table = chain.state.table.copy()
        chain.forget_draws()

    def _load(self, history: Epochs | Populations) -> FixedChain:
        ancestry = self.tips.under(history)
        epochs = len(ancestry.populations.histories[0].starts)
        if self._chain is None or self._chain.loci[0].history.count != epochs:
            self._chain = FixedChain(
                ancestry, self._segments, self._models, narrows=False if self._moves == "1995" else None
            )
            if self._moves == "1995":
                self._chain.set_script([stages.PRUNED_MOVES, stages.EXPORT])
            else:
                use_all_moves(self._chain, [self._chain.spec])
        if self._table is None:
            tree = starting_tree(ancestry, self._segments, self._rng)
        else:
            self._chain.state.table[:] = self._table
            tree = self._chain.tree
        if isinstance(history, Epochs):
            # New driving values can make the last tree impossible, and no move leaves such a tree.
            tree.table[:, 2] = within_reach(tree.table[:, 2], history, ancestry.tip_heights.max())
        self._chain.place(ancestry, tree)
        return self._chain
