"""Flags that `snp` and `simulate` share."""

import re

import click

from bayescoal.cli.options import together

discovery = together(
    click.option("--unfolded", is_flag=True, help="Tell derived alleles from ancestral.  [default: folded]"),
    click.option(
        "--mispolarisation",
        type=float,
        metavar="RATE",
        help="With --unfolded: the share of SNPs with the wrong ancestral allele.",
    ),
    click.option(
        "--panel",
        type=click.IntRange(min=2),
        metavar="M",
        help="SNPs were discovered among M gene copies; the 2002 paper has 2.",
    ),
    click.option("--panel-apart", is_flag=True, help="The panel is not part of the sample."),
)


def whole_numbers(context: click.Context, parameter: click.Parameter, text: str | None) -> list[int] | None:
    """Read a list such as 1,2 or 1-3,10."""
    if text is None:
        return None
    numbers: list[int] = []
    for part in text.replace(",", " ").split():
        found = re.fullmatch(r"([0-9]{1,5})(?:-([0-9]{1,5}))?", part)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise click.BadParameter("give whole numbers or rising ranges, as in 1,2 or 1-3.")
        numbers += range(int(found[1]), int(found[2] or found[1]) + 1)
    return numbers
