"""Mixed models on 500 seeded hard problems.

    python -m tests.studies.mixed

The exit status is 1 if any ends away from the optimum without a true diagnosis.
"""

import sys
from collections import Counter

from tests.hard_mixed import problem, verdict

PROBLEMS = 500

if __name__ == "__main__":
    verdicts = Counter()
    for seed in map(int, sys.argv[1:] or range(PROBLEMS)):
        verdicts[found := verdict(problem(seed))] += 1
        if found.startswith(("wrong", "said", "a lower")):
            print(seed, found, flush=True)
    for name, count in verdicts.most_common():
        print(f"{count:4} {name}")
    sys.exit(any(name.startswith("wrong") for name in verdicts))
