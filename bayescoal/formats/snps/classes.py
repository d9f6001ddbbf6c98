"""What the formats of frequency spectra share: rows of counts, folding, and margins."""

import math
import re
from collections.abc import Sequence

import numpy as np

from bayescoal.data.arrays import BoolArray, FloatArray
from bayescoal.data.errors import InputError, Notice
from bayescoal.data.spectrum import MAX_SAMPLE_SIZE, Spectrum
from bayescoal.formats.limits import whole_number
from bayescoal.formats.snps.options import SnpReadOptions
from bayescoal.formats.tables.cells import parse_number
from bayescoal.formats.tables.populations import choose_population

MAX_POPULATIONS = 20
ALL_SITES_SHARE = 0.9
"""A spectrum in which more of the sites than this are monomorphic is taken to count every site."""
_THREE_DECIMALS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


def read_counts(cells: Sequence[str], where: str, *, allow_nan: bool = False) -> FloatArray:
    """Read numbers of sites, which may be fractional."""
    counts = np.empty(len(cells))
    for index, cell in enumerate(cells):
        number = math.nan if allow_nan and cell.lower() == "nan" else parse_number(cell)
        if number is None or number < 0 or number >= 1e15:
            raise InputError(
                f"{where}: entry {index + 1} should be a number of sites, not {cell[:40]!r}. "
                "Give counts that are not negative, without thousands separators."
            )
        counts[index] = number
    return counts


def refuse_thousands(cells: Sequence[str], where: str) -> None:
    """Refuse typed counts among which 1,234 or 1.234 could be either a fraction or a thousand and more."""
    marked = [cell for cell in cells if not cell.isdigit()]
    if (
        marked
        and all(map(_THREE_DECIMALS.fullmatch, marked))
        and (len(marked) < len(cells) or "," in marked[0])
    ):
        raise InputError(
            f"{where}: {marked[0]!r} could have a decimal mark or a thousands separator. "
            "Remove the separators, or write four decimals."
        )


def read_sizes(cells: Sequence[str], where: str, *, less: int = 0) -> tuple[int, ...]:
    """Read each population's number of gene copies from a header, before anything is allocated."""
    sizes = tuple(whole_number(cell, "a sample size", where) - less for cell in cells)
    if not 1 <= len(sizes) <= MAX_POPULATIONS or not all(1 <= size <= MAX_SAMPLE_SIZE for size in sizes):
        raise InputError(
            f"{where}: expected 1 to {MAX_POPULATIONS} populations of up to {MAX_SAMPLE_SIZE:,} gene copies "
            "each. Check the header."
        )
    return sizes


def shaped(counts: FloatArray, sizes: Sequence[int], where: str) -> FloatArray:
    """Give a flat spectrum one axis for each population; the last varies fastest."""
    shape = [size + 1 for size in sizes]
    if len(counts) != math.prod(shape):
        raise InputError(
            f"{where}: found {len(counts):,} entries, but {' and '.join(map(str, sizes))} gene copies need "
            f"{math.prod(shape):,}. Check that the line is whole and that the sample sizes are right."
        )
    return counts.reshape(shape)


def padded(counts: FloatArray, size: int, where: str, first: int | None = None) -> FloatArray:
    """Lay out classes 0..n from a folded or unfolded run that starts at class `first`, or at 0 or 1."""
    for start in (0, 1) if first is None else (first,):
        if start + len(counts) - 1 in (size // 2, size - 1 if start or first == 0 else size, size):
            return np.concatenate([np.zeros(start), counts, np.zeros(size + 1 - start - len(counts))])
    raise InputError(
        f"{where}: {len(counts)} classes fit neither the folded spectrum of {size} gene copies "
        f"(classes up to {size // 2}) nor the unfolded one. Check the sample size; a diploid counts twice."
    )


def ends_in_half_class(counts: FloatArray) -> bool:
    """Say whether the last class is plainly half of the one before, as in a folded spectrum of even n."""
    if len(counts) < 5 or counts[-2] == 0:
        return False
    before, last = counts[-3:-1].sum(), counts[-1]
    if_halved_over_if_whole = last * math.log(3 / 5) + before * math.log(6 / 5)
    return bool(0.35 < last / counts[-2] < 0.65 and if_halved_over_if_whole > math.log(100))


def one_population(
    counts: FloatArray,
    options: SnpReadOptions,
    source: str,
    *,
    folded: bool | None = None,
    names: Sequence[str] = (),
    mask: BoolArray | None = None,
) -> Spectrum:
    """Sum a spectrum of any dimension over the populations not chosen.

    Unless told, it is taken as folded if every entry beyond half of all the copies is 0. A class of
    the margin is masked if any entry that belongs to it is.
    """
    sizes = tuple(length - 1 for length in counts.shape)
    options.confirm_sizes(sizes, source)
    indices = np.indices(counts.shape, sparse=True)
    mask = np.isnan(counts) if mask is None else mask | np.isnan(counts)
    counts = np.nan_to_num(counts)
    if folded is None:
        folded = not counts[2 * sum(indices) > sum(sizes)].any()
    if folded:
        mask = mask & np.flip(mask)
    axes = _chosen_axes(sizes, names, options, source)
    copies = np.broadcast_to(sum(indices[axis] for axis in axes), counts.shape)
    masked = tuple(np.unique(copies[mask]).tolist())
    sites, notices = (None, ()) if mask.flat[0] else _all_sites(counts, source)
    margin = np.bincount(copies.ravel(), counts.ravel())
    return Spectrum.from_classes(
        margin, folded=folded, name=source, masked=masked, callable_sites=sites, notices=notices
    )


def _chosen_axes(
    sizes: Sequence[int], names: Sequence[str], options: SnpReadOptions, source: str
) -> list[int]:
    labels = list(names) or [str(axis) for axis in range(len(sizes))]
    wanted = options.selection.population
    if (
        wanted not in labels
        and wanted in [str(axis) for axis in range(len(labels))]
        and not labels[0].isdigit()
    ):
        wanted = labels[int(str(wanted))]
    declared = [label for label, size in zip(labels, sizes, strict=True) for _ in range(size)]
    kept = choose_population(declared, wanted, options.selection.pool, source)
    return [axis for axis, label in enumerate(labels) if label in kept]


def _all_sites(counts: FloatArray, source: str) -> tuple[float | None, tuple[Notice, ...]]:
    total = float(counts.sum())
    if counts.flat[0] + counts.flat[-1] <= ALL_SITES_SHARE * total:
        return None, ()
    message = (
        f"{source}: the spectrum counts monomorphic sites, so its total of {total:,.0f} was taken as the "
        "number of callable sites, which sets the scale of Θ. If that is wrong, give --callable-sites."
    )
    return total, (Notice("callable_sites_from_file", message),)


def single_size_classes(spectrum: Spectrum, form: str) -> FloatArray:
    """Return classes 0..n for writing. With callable sites, class 0 makes up their number."""
    if spectrum.sizes.min() != spectrum.sample_size:
        raise InputError(f"{spectrum.name}: the {form} format needs one sample size. Write a table or a VCF.")
    counts = spectrum.classes()
    if spectrum.callable_sites is not None:
        counts[0] = max(0.0, spectrum.callable_sites - counts[1:].sum())
    return counts


def number_line(counts: FloatArray, separator: str = " ") -> str:
    """Write counts in full, and never with just three decimals, which would be ambiguous."""
    texts = (repr(count).removesuffix(".0") for count in counts.tolist())
    return separator.join(f"{text}0" if _THREE_DECIMALS.fullmatch(text) else text for text in texts)
