"""Binary outcomes as textbooks lay them out: a row for each person, and counts by dose."""

from pathlib import Path

import pandas as pd

import glmlite as gl

data = Path(__file__).parent / "data"

# A row for each student. Of Pass and Fail, Pass is the event.
exam = gl.read(data / "exam.csv")
fit = gl.glm("result ~ hours", exam)
print(fit.summary(), end="\n\n")
print(fit.predict(pd.DataFrame({"hours": [1, 3, 5]}), interval=True).round(3), end="\n\n")

# Had 81 students failed after 3 hours, and not one, that pattern would pull the curve its way.
exam["students"] = exam["hours"].eq(3).map({True: 81, False: 1})
pulled = gl.glm("result ~ hours", exam, freq="students")
output = Path("output")
output.mkdir(exist_ok=True)
names = ["1 failure at 3 hours", "81 failures at 3 hours"]
gl.plot.curve(fit, pulled, names=names).figure.savefig(output / "exam.png")

# Counts by dose, under three links.
trial = gl.read(data / "rizatriptan.csv")
for link in ("logit", "probit", "cloglog"):
    fit = gl.glm("relieved ~ dose", trial, trials="patients", link=link)
    print(f"{link}: AIC {fit.aic:.2f}")
    print(fit.summary()["Variables in the Equation"], end="\n\n")
