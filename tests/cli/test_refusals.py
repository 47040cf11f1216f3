"""Bad input exits with 2 and one message, in the command line's own words. No file is harmed."""

import os
from pathlib import Path

import pytest

FIT = "fit study.csv 'y ~ x + g'"
REFUSALS = {
    "plot study.csv": "invalid choice: 'plot'",
    "fit study.csv": "required: FORMULA. See: glmlite fit --help",
    "fit study.csv y ~ x": "Put quotes around a formula",
    "fit 'y ~ x' study.csv": "The file comes before the formula",
    "fit studdy.csv 'y ~ x'": "Did you mean 'study.csv'",
    "fit study.csv 'y ~ grad'": "no column named 'grad'. Did you mean 'grade'",
    "fit study.csv 'grade ~ x'": "Use --model multinomial for categories, --model ordinal",
    "fit study.csv 'g ~ x' --model ordinal": "--levels g=LOW,...,HIGH",
    "fit study.csv 'y ~ x + (1 | set)'": "which only --model mixed fits",
    "fit study.csv 'y ~ log(e)'": "first in data row",
    "fit study.csv 'y ~ cut(x, by=2)'": "Cannot compute cut(x, by=2)",
    f"{FIT} --famly poisson": "no flag --famly (did you mean --family?)",
    f"{FIT} --link inverse": "--link inverse is not available",
    f"{FIT} --model conditional": "needs --strata",
    f"{FIT} --model multinomial --link probit": "--link does not apply to --model multinomial",
    f"{FIT} --freq nn": "error: --freq nn: There is no column",
    f"{FIT} --reference b": "--reference takes COLUMN=VALUE",
    f"{FIT} --reference g=a --reference g=b": "names 'g' twice",
    f"{FIT} --reference g=q": "--reference names 'q'",
    f"{FIT} --levels g=a,b": "--levels for g leaves out 'c'",
    f"{FIT} --start one": "give zeros, or numbers",
    f"{FIT} --max-iter 0": "--max-iter must be",
    f"{FIT} --alpha 95": "--alpha must be between 0 and 1",
    f"{FIT} --header -1": "--header -1 must be",
    f"{FIT} --sheet 1": "--sheet does not apply to a text file",
    f"{FIT} --scheduler somewhere": "needs --engine dask",
    f"{FIT} -o out.pdf": "End it with one of",
    f"{FIT} -o absent/out.docx": "its folder does not exist",
    f"{FIT} --save .": "is a folder",
    f"{FIT} -o out.txt --save ./out.txt": "a name of its own",
    f"{FIT} -o study.csv": "is an input",
    f"{FIT} --save ./study.csv": "is an input",
    "describe study.csv -o study.csv": "is an input",
    "describe study.csv --by gg": "Did you mean 'g'",
    "predict study.csv study.csv": "not a saved glmlite model",
    "predict model.json study.csv -o out.xlsx": "ends in .csv",
    "predict model.json study.csv -o study.csv": "is an input",
}


@pytest.mark.parametrize("line", REFUSALS)
def test_a_refusal(line, run):
    before = Path("study.csv").read_bytes()
    assert REFUSALS[line] in run(line).refusal()
    assert (os.listdir(), Path("study.csv").read_bytes()) == (["study.csv"], before)


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_the_input_under_another_name(link, run):
    link("study.csv", "other.csv")
    assert "is an input" in run(f"{FIT} -o other.csv").refusal()


def test_remedies_that_need_python_are_reworded(run, study):
    study.astype({"x": str}).replace({"x": {str(study["x"][5]): "<1"}}).to_csv("s.csv")
    message = run("fit s.csv 'y ~ x'").refusal()
    assert "because of '<1'. Correct the values, or name it in --na-values." in message


def test_a_read_only_file_is_kept(run):
    Path("model.json").write_text("old")
    Path("model.json").chmod(0o444)
    assert "read-only" in run(f"{FIT} --save model.json").refusal()
    assert Path("model.json").read_text() == "old"


@pytest.mark.parametrize(
    ("fault", "code"), [(OSError(28, "No space"), 2), (KeyboardInterrupt, 130)]
)
def test_a_failure_while_writing_keeps_the_old_file(fault, code, run, monkeypatch):
    def write_half(path, content):
        path.write_text("half")
        raise fault

    Path("model.json").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert run(f"{FIT} --save model.json").code == code
    assert sorted(os.listdir()) == ["model.json", "study.csv"]
    assert Path("model.json").read_text() == "old"
