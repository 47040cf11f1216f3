"""Write a saved model of each case, with its predictions, for the current version of the format.

Run it from the repository root when the version changes: python -m tests.saving.write_fixtures
It never replaces a folder, because later releases are held to what the first one wrote.
"""

import json
from pathlib import Path

import pandas as pd

from glmlite.fitting.saving import VERSION
from tests.saving.cases import CASES, fit_case, sample


def main():
    folder = Path(__file__).parent / f"version_{VERSION}"
    (folder / "models").mkdir(parents=True)
    sample().iloc[1:6].round(3).to_csv(folder / "rows.csv", index=False)
    rows, lines = pd.read_csv(folder / "rows.csv"), []
    for name in CASES:
        fit = fit_case(name)
        fit.save(folder / "models" / f"{name}.json")
        found = {kind: fit.predict(rows, kind, interval=True) for kind in ("response", "link")}
        values = {kind: frame.to_numpy().ravel().tolist() for kind, frame in found.items()}
        lines.append(f'"{name}": {json.dumps(values)}')
    (folder / "predictions.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
