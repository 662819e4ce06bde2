"""python -m benchmarks [NAME]..."""

import sys
from importlib import import_module

TABLES = (
    "calls",
    "report",
    "cuts",
    "choosing",
    "assigning",
    "command",
    "speed",
    "growth",
    "memory",
    "large",
    "atlases",
    "claims",
    "ablation",
    "verdicts",
)

unknown = set(sys.argv[1:]) - set(TABLES)
if unknown:
    sys.exit(f"Unknown benchmark {', '.join(unknown)}. Choose from: {', '.join(TABLES)}.")
for name in sys.argv[1:] or TABLES:
    print(f"\n## {name}\n")
    for number, row in enumerate(import_module(f"benchmarks.{name}").rows()):
        print("|", " | ".join(row), "|", flush=True)
        if number == 0:
            print("|---" * len(row) + "|")
