"""How often the default and the Wald 95% intervals hold the truth, as a Markdown table."""

import pymc_lifetime as pml
from tests.benchmarks.common import options

TRUTHS = [
    (pml.GeneralizedLinearExponential, {"c": 0.5, "b": 0.5, "xi": 2}),
    (pml.GeneralizedLinearExponential, {"c": 0.5, "b": 0, "xi": 2}),
    (pml.ExtendedLinearExponential, {"alpha": 1, "beta": 2.5, "lam": 3}),
    (pml.ExtendedLinearExponential, {"alpha": 1, "beta": 2.5, "lam": 0}),
    (pml.ExtendedLinearExponential, {"alpha": 0, "beta": 2.5, "lam": 3}),
    (pml.NewExtendedRayleigh, {"sigma": 1, "theta": 2}),
    (pml.SlashLindleyRayleigh, {"alpha": 3, "theta": 1.5, "q": 3}),
]


def main():
    args = options(__doc__, replicates=1000, jobs=1, only="")
    print("| family | truth | n | parameters | median | B10 | failed |\n|---|---|---|---|---|---|---|")
    for family, truth in TRUTHS:
        for n in (30, 100) if args.only in family.__name__ else ():
            shared = {"replicates": args.replicates, "quantiles": [0.5, 0.1], "seed": n, "n_jobs": args.jobs}
            ours, wald = (
                pml.simulation_study(family, truth, n, interval=kind, **shared) for kind in ("default", "wald")
            )
            cells = [f"{100 * a:.1f} ({100 * b:.0f})" for a, b in zip(ours.coverage, wald.coverage, strict=True)]
            values = ", ".join(f"{name} = {value}" for name, value in truth.items())
            row = [family.__name__, values, n, ", ".join(cells[:-2]), *cells[-2:], ours.failed[0]]
            print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
