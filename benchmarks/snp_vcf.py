"""Time and memory of `bayescoal snp --method ml` on a large gzipped VCF, which this script makes.

    python benchmarks/snp_vcf.py [--snps 1000000] [--samples 100] [--depths]

`--depths` writes GT:AD:DP:GQ for each call, as variant callers do, instead of GT alone.
"""

import argparse
import gzip
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import bayescoal as bc

KAPPA, MISSING, DISTINCT_LINES, PER_CHROMOSOME = 10.0, 0.02, 20_000, 50_000


def write_vcf(path: Path, snps: int, samples: int, depths: bool) -> None:
    """Genotypes repeat after 20,000 lines, which saves time here and none in the reader."""
    rng = np.random.default_rng(1)
    spectrum = bc.expected_spectrum(bc.ExponentialGrowth(2, KAPPA), 2 * samples, bc.SnpDesign(folded=False))
    calls = []
    for copies in rng.choice(len(spectrum), DISTINCT_LINES, p=spectrum / spectrum.sum()):
        pairs = (rng.permutation(2 * samples) < copies).reshape(-1, 2).sum(axis=1)
        genotypes = np.array(["0/0", "0/1", "1/1", "./."])[np.where(rng.random(samples) < MISSING, 3, pairs)]
        reads = rng.integers(5, 40, samples).tolist()
        fields = zip(genotypes.tolist(), reads, strict=True)
        calls.append("\t".join(f"{call}:{n - 3},3:{n}:99" if depths else call for call, n in fields))
    middle = ".\tA\tG\t50\tPASS\tDP=1500\t" + ("GT:AD:DP:GQ" if depths else "GT")
    with gzip.open(path, "wt", compresslevel=1) as file:
        file.write("##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t")
        file.write("\t".join(f"s{i}" for i in range(samples)) + "\n")
        for snp in range(snps):
            chromosome, place = divmod(snp, PER_CHROMOSOME)
            file.write(f"chr{chromosome}\t{1 + 1000 * place}\t{middle}\t{calls[snp % DISTINCT_LINES]}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--snps", type=int, default=1_000_000)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--depths", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.vcf.gz")
        write_vcf(path, arguments.snps, arguments.samples, arguments.depths)
        command = [sys.executable, "-c", "from bayescoal.cli.main import main; main()", "snp", str(path)]
        began = time.perf_counter()
        done = subprocess.run(
            [*command, "--method", "ml", "--json", "--quiet"], capture_output=True, check=True
        )
        wall = time.perf_counter() - began
    summary, usage = json.loads(done.stdout), resource.getrusage(resource.RUSAGE_CHILDREN)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(summary["snps"]["statement"])
    print(f"kappa {summary['ml']['kappa']['estimate']:.2f} (simulated with {KAPPA:g})")
    print(f"{wall:.1f} s ({usage.ru_utime + usage.ru_stime:.1f} s of CPU), {megabytes:.0f} MB at most")
    print(f"of which ML and its block bootstrap {summary['timing']['ml_s']:.1f} s")


if __name__ == "__main__":
    main()
