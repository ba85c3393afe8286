"""Record a release: ``python -m tests.released.record tests/released/<commit>``.

The folder holds the pipeline files beside their synthetic inputs. Run this once, with the
release installed, and never edit what it writes. A program is recorded by the first release
that has it.
"""

import json
import os
import sys
from pathlib import Path

from tests.released import programs, surface


def record():
    lines = [f" {json.dumps(name)}: {json.dumps(held)}" for name, held in surface.names().items()]
    Path("names.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    Path("flags.json").write_text(json.dumps(surface.flags(), indent=1) + "\n")
    Path("results").mkdir(exist_ok=True)
    Path("keywords.json").write_text(json.dumps(surface.keywords(), indent=1) + "\n")
    recorded = {path.stem for path in Path("..").glob("*/results/*.csv")}
    for name in programs.PROGRAMS.keys() - recorded:
        programs.PROGRAMS[name]().to_csv(f"results/{name}.csv", index=False)
    for pipeline in sorted(Path().glob("*.toml")):
        programs.command(f"run {pipeline} --output {pipeline.stem}")
        written = sorted(path for path in Path(pipeline.stem).rglob("*") if path.is_file())
        listed = "".join(f"{path.relative_to(pipeline.stem).as_posix()}\n" for path in written)
        pipeline.with_suffix(".files").write_text(listed)
        for path in written:
            if path.suffix not in (".csv", ".json"):
                path.unlink()


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    record()
