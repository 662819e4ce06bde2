"""python -m benchmarks [speed] [growth] [memory] [large] [recovery]"""

import sys

from benchmarks import growth, large, memory, recovery, speed

TABLES = {"speed": speed.rows, "growth": growth.rows, "memory": memory.rows, "large": large.rows}
TABLES["recovery"] = recovery.rows

if unknown := set(sys.argv[1:]) - set(TABLES):
    sys.exit(f"Unknown benchmark {', '.join(unknown)}. Choose from: {', '.join(TABLES)}.")
for name in sys.argv[1:] or TABLES:
    print(f"\n## {name}\n")
    for number, row in enumerate(TABLES[name]()):
        print("|", " | ".join(row), "|", flush=True)
        if number == 0:
            print("|---" * len(row) + "|")
