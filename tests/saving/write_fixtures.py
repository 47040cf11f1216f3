"""Write a saved model of each case, with its predictions, for the current version of the format.

Run it from the repository root for a new version or case: python -m tests.saving.write_fixtures
It never replaces a model, because later releases are held to what the first one wrote.
"""

import json
from pathlib import Path

import pandas as pd

from glmlite.fitting.saving import VERSION
from tests.saving.cases import CASES, fit_case, predictions, sample


def main():
    folder = Path(__file__).parent / f"version_{VERSION}"
    if not folder.exists():
        (folder / "models").mkdir(parents=True)
        sample().iloc[1:6].round(3).to_csv(folder / "rows.csv", index=False)
    rows, record = pd.read_csv(folder / "rows.csv"), folder / "predictions.json"
    recorded = json.loads(record.read_text()) if record.exists() else {}
    for name in [name for name in CASES if name not in recorded]:
        fit = fit_case(name)
        found = predictions(fit, rows)
        recorded[name] = {kind: frame.to_numpy().ravel().tolist() for kind, frame in found.items()}
        fit.save(folder / "models" / f"{name}.json")
    lines = [f'"{name}": {json.dumps(values)}' for name, values in recorded.items()]
    record.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
