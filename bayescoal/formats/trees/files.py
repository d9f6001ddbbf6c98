"""Files of genealogies, Newick or NEXUS, and their DendroPy twins."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from bayescoal.data.alignment import distinct_names
from bayescoal.data.arrays import require
from bayescoal.data.errors import InputError, Notice
from bayescoal.data.genealogy import Genealogy
from bayescoal.formats.dates.nexus_blocks import calibrations
from bayescoal.formats.dates.options import INPUT, DateOptions
from bayescoal.formats.dates.times import sampling_times
from bayescoal.formats.escape import nexus_word
from bayescoal.formats.limits import check_limit
from bayescoal.formats.nexus_syntax import (
    QUOTED,
    Command,
    is_nexus,
    nexus_blocks,
    statements,
    unquote,
    without_comments,
    words,
)
from bayescoal.formats.text import FilePath, each_path, file_stem, place, read_text, write_text
from bayescoal.formats.trees.newick import Annotations, format_newick, parse_newick
from bayescoal.formats.trees.node_heights import as_genealogy, with_dates

if TYPE_CHECKING:
    import dendropy

_NAMED_TREE = re.compile(rf"\s*+\*?\s*+({QUOTED}|[^=]*+)\s*+=(.*)", re.DOTALL)
_MCMC_SAMPLE = re.compile(r"(state|gen|rep|draw)[_.]\d+", re.IGNORECASE)


class _Written(NamedTuple):
    name: str
    newick: str
    line: int
    translation: dict[str, str]


def read_genealogies(
    paths: FilePath | Iterable[FilePath], *, scale: float = 1.0, **dates: Any
) -> list[Genealogy]:
    """Read every tree in one or more Newick or NEXUS files. Each must be rooted and clock-like.

    Branch lengths are multiplied by `scale` to give substitutions per site: for a tree in years, pass
    the mutation rate per site per year. Warnings are in each genealogy's `notices`. With `dates` or
    `ages`, as for `read_loci`, the tips' heights must follow their dates, and give the tree's `clock`.
    """
    require("The scale of the branch lengths", scale, above=0)
    options = DateOptions.from_dict(dates, "an option for dates")
    trees = [tree for path in each_path(paths) for tree in _read_file(path, scale, options)]
    check_limit("loci", len(trees), "The trees")
    names = distinct_names(tree.name for tree in trees)
    return [t if t.name == name else replace(t, name=name) for t, name in zip(trees, names, strict=True)]


def _read_file(path: FilePath, scale: float, dates: DateOptions) -> list[Genealogy]:
    text, source = read_text(path), str(path)
    written = list(_nexus_trees(text, source) if is_nexus(text) else _newick_trees(text, source))
    if not written:
        raise InputError(f"{source}: the file holds no tree. For an alignment, use `bayescoal fit`.")
    trees, reported = [], set[str]()
    for number, (name, newick, line, translation) in enumerate(written, 1):
        where = place(source, line) + (f", tree {number}" if len(written) > 1 else "")
        nodes = parse_newick(newick, where)
        nodes.labels = [translation.get(label, label) for label in nodes.labels]
        label = file_stem(path) if len(written) == 1 else name or f"{file_stem(path)}_{number}"
        tree = as_genealogy(nodes, label, scale, where, is_dated=dates.source is not None)
        if dates.source is not None:
            own = calibrations(nexus_blocks(text, source) if dates.source == INPUT and is_nexus(text) else [])
            tree = with_dates(tree, *sampling_times(tree.names, own, dates, where), where)
        # One warning of each kind is enough for a file of many trees.
        fresh = tuple(notice for notice in tree.notices if notice.code not in reported)
        reported.update(notice.code for notice in fresh)
        trees.append(tree if fresh == tree.notices else replace(tree, notices=fresh))
    if len(written) > 1 and all(_MCMC_SAMPLE.fullmatch(each.name) for each in written):
        message = (
            f"{source}: these {len(trees)} trees look like MCMC samples of one locus. Taken as unlinked loci "
            "they give intervals that are far too narrow. Keep one tree, or run `bayescoal fit` on the "
            "sequences."
        )
        trees[0] = replace(trees[0], notices=(*trees[0].notices, Notice("trees_of_one_locus", message)))
    return trees


def _newick_trees(text: str, source: str) -> Iterator[_Written]:
    text = re.sub(r"(?m)^[ \t]*#.*", "", without_comments(text, source))
    for number, (newick, line, _) in enumerate(statements(text), 1):
        check_limit("loci", number, source)
        if not newick.startswith("("):
            raise InputError(
                f"{place(source, line)}: a Newick tree starts with a bracket, not {newick[:30]!r}. Give "
                "Newick or NEXUS trees; for an alignment, use `bayescoal fit`."
            )
        yield _Written("", newick, line, {})


def _nexus_trees(text: str, source: str) -> Iterator[_Written]:
    taxa: dict[str, str] = {}
    count = 0
    for block in nexus_blocks(text, source):
        if block.name == "taxa" and (command := block.find("taxlabels")):
            labels = [unquote(word) for word in words(command.body)]
            taxa = {str(number): label for number, label in enumerate(labels, 1)}
            taxa |= {label: label for label in labels}
        if block.name != "trees":
            continue
        translation = taxa | _translation(block.find("translate"), source)
        for command in block.commands:
            if command.name not in ("tree", "utree"):
                continue
            check_limit("loci", count := count + 1, source)
            if not (match := _NAMED_TREE.match(command.body)):
                raise InputError(f"{place(source, command.line)}: expected TREE name = (...); correct it.")
            yield _Written(unquote(match[1].strip()), match[2], command.line, translation)


def _translation(command: Command | None, source: str) -> dict[str, str]:
    if command is None:
        return {}
    listed = [unquote(word) for word in words(command.body) if word != ","]
    if len(listed) % 2:
        raise InputError(
            f"{place(source, command.line)}: TRANSLATE needs pairs of a key and a name. "
            "Quote names that hold spaces."
        )
    return dict(zip(listed[::2], listed[1::2], strict=True))


def write_newick(genealogies: Iterable[Genealogy], path: FilePath) -> None:
    """Write one tree a line, with branch lengths in substitutions per site."""
    write_text(path, "".join(format_newick(genealogy) + "\n" for genealogy in genealogies))


def format_nexus_trees(
    genealogies: Sequence[Genealogy],
    annotations: Sequence[Annotations] | None = None,
    names: Sequence[str] = (),
) -> str:
    """Return trees as BEAST writes them, for FigTree and TreeAnnotator, under `names` or their own.

    `annotations` holds a dictionary for each tree, such as `{"posterior": support}`.
    """
    taxa = list(dict.fromkeys(name for genealogy in genealogies for name in genealogy.names))
    key = {name: str(number) for number, name in enumerate(taxa, 1)}
    # NEXUS takes names that differ only in case for the same.
    lowered = distinct_names(name.lower() for name in taxa)
    word_of = {
        name: nexus_word(name + own[len(name.lower()) :]) for name, own in zip(taxa, lowered, strict=True)
    }
    lines = ["#NEXUS", "", "Begin taxa;", f"\tDimensions ntax={len(taxa)};", "\tTaxlabels"]
    lines += [
        *(f"\t\t{word_of[name]}" for name in taxa),
        "\t\t;",
        "End;",
        "",
        "Begin trees;",
        "\tTranslate",
    ]
    lines += [",\n".join(f"\t\t{key[name]} {word_of[name]}" for name in taxa), "\t\t;"]
    titles = distinct_names(names or [genealogy.name for genealogy in genealogies])
    for genealogy, title, notes in zip(genealogies, titles, annotations or [{}] * len(titles), strict=True):
        newick = format_newick(genealogy, [key[name] for name in genealogy.names], notes)
        # BEAST's tools read the step from a bare STATE_123.
        word = title if _MCMC_SAMPLE.fullmatch(title) else nexus_word(title)
        lines.append(f"tree {word} = [&R] {newick}")
    return "\n".join([*lines, "End;", ""])


def to_dendropy(genealogies: Iterable[Genealogy]) -> "dendropy.TreeList":
    """Return rooted DendroPy trees over one set of taxa, with lengths in substitutions per site."""
    import dendropy

    namespace = dendropy.TaxonNamespace(is_case_sensitive=True)
    trees = dendropy.TreeList(taxon_namespace=namespace)
    taxa: dict[str, dendropy.Taxon] = {}
    for genealogy in genealogies:
        taxa |= {name: namespace.new_taxon(name) for name in genealogy.names if name not in taxa}
        nodes = [dendropy.Node(taxon=taxa[name]) for name in genealogy.names]
        heights = genealogy.node_heights.tolist()
        for pair in genealogy.children.tolist():
            parent = dendropy.Node()
            for child in pair:
                nodes[child].edge.length = heights[len(nodes)] - heights[child]
                parent.add_child(nodes[child])
            nodes.append(parent)
        tree = dendropy.Tree(seed_node=nodes[-1], taxon_namespace=namespace, label=genealogy.name)
        tree.is_rooted = True
        trees.append(tree)
    return trees
