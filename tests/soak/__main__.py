"""Random networks under edits and faults, held to what must always be true.

python -m tests.soak --seeds 1000
python -m tests.soak --seed 17 --verbose
"""

import argparse
import gc
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.soak.run import ENOUGH_SEEDS, EXPECTED, attempt


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=int, default=1, help="how many to run")
    parser.add_argument("--seed", type=int, default=0, help="the first one")
    parser.add_argument("--verbose", action="store_true", help="print each step")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    options = parser.parse_args()
    gc.set_threshold(50_000)  # saves a twentieth of the time
    seeds, failed, tally = range(options.seed, options.seed + options.seeds), [], Counter()
    with ProcessPoolExecutor(options.jobs) as pool:
        verbose = (attempt(seed, print) for seed in seeds)
        results = verbose if options.verbose else pool.map(attempt, seeds)
        for seed, result in zip(seeds, results, strict=True):
            if isinstance(result, str):
                failed.append(seed)
                print(f"seed {seed} failed; replay it with --seed {seed} --verbose")
                print(result, flush=True)
            else:
                tally += result
    print("came up")
    for kind in dict.fromkeys((*EXPECTED, *tally)):
        print(f"{tally[kind]:7}  {kind.replace('_', '-')}")
    missing = [kind for kind in EXPECTED if not tally[kind] and len(seeds) >= ENOUGH_SEEDS]
    if missing:
        print(f"never came up: {', '.join(missing)}")
    print(f"{len(seeds) - len(failed)} of {len(seeds)} seeds passed")
    return bool(failed or missing)


if __name__ == "__main__":
    sys.exit(main())
