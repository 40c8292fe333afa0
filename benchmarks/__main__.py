"""Run every benchmark of one kind: `python -m benchmarks speed|skill REFERENCE_DATA`."""

import subprocess
import sys
from pathlib import Path


def main(kind, reference_data):
    failed = []
    for script in sorted(Path(__file__).parent.glob(f"{kind}_*.py")):
        print(f"\n# {script.stem}\n", flush=True)
        command = [sys.executable, "-m", f"benchmarks.{script.stem}", reference_data]
        if subprocess.run(command, check=False).returncode:
            failed.append(script.stem)
    if failed:
        sys.exit(f"Missed a target, or could not run: {', '.join(failed)}")


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in ("speed", "skill"):
        sys.exit(__doc__)
    main(*sys.argv[1:])
