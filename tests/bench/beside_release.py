"""CPU time of whole runs on one thread, beside another hornbeam program with its default method.

The programs take turns, and the quickest round of each counts. Needs what whole_run.py needs.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from deck_runs import run_deck
from field_command import PROGRAM, ROOT
from whole_run import expected_row, write_deck

COUNT = 100_000
FEW = 3000
# For each case: the part of the run that is timed, and Hornbeam's methods and counts.
TRIALS = {
    "rf_gun": (
        "total",
        [("tree", COUNT), ("mesh", COUNT), ("auto", COUNT), ("rings", COUNT), ("rings", FEW)],
    ),
    "rf_gun_no_space_charge": ("total", [("none", COUNT)]),
    "rf_gun_linac": ("push", [("tree", COUNT)]),
    "photoinjector": ("total", [("tree", 10_000)]),
}


def time_run(program, deck, part, method, count):
    usage, record, (*_, final) = run_deck(
        deck, f"space_charge.method={method}", f"beam.count={count}", program=program
    )
    return (usage.ru_utime + usage.ru_stime if part == "total" else record["timings"][part]), final


def describe(case, final):
    if case == "photoinjector":
        return "| |"
    sizes = (f"{100 * (final[name] / expected_row(case)[name] - 1):+.2f}" for name in ("sigma_x", "sigma_z"))
    return f"{' | '.join(sizes)} | {1e6 * final['norm_emit_x']:.3f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the other program")
    parser.add_argument("cases", nargs="*", default=TRIALS, help=", ".join(TRIALS))
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    print(
        "| case | method | particles | s | the other's s | ratio | sigma_x, % | sigma_z, % | emittance, µm |"
    )
    print("| --- " * 9 + "|")
    for case in arguments.cases:
        part, trials = TRIALS[case]
        with TemporaryDirectory() as folder:
            is_example = case == "photoinjector"
            deck = ROOT / f"examples/{case}.yaml" if is_example else write_deck(case, COUNT, Path(folder))
            runs = [(arguments.other, trials[0]), *((PROGRAM, trial) for trial in trials)]
            rounds = [
                [time_run(program, deck, part, *trial) for program, trial in runs]
                for _ in range(arguments.rounds)
            ]
        (other, _), *own = (
            min(results, key=lambda result: result[0]) for results in zip(*rounds, strict=True)
        )
        for (method, count), (seconds, final) in zip(trials, own, strict=True):
            times = f"{seconds:.3g} | {other:.3g} | {other / seconds:.3g}"
            print(f"| {case} | {method} | {count} | {times} | {describe(case, final)} |", flush=True)


if __name__ == "__main__":
    main()
