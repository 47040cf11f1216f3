"""The library's messages in the words of the command line: flags for keyword arguments."""

import re

_READING = "sheet|sep|decimal|encoding|header"
_OPTIONS = (
    "family|link|event|trials|weights|freq|cluster|method|vcov|baseline|kind|strata|parallel|"
    "reference|levels|start|tol|max_iter|learning_rate|batch_size|alpha|cut|by|columns|"
    f"{_READING}|na_values"
)
_PHRASES = {
    r"(?:control=)?gl\.Control\((\w+)=[^)]*\)": r"\1=",
    r"(?:survey=)?(?:gl\.)?Survey\((\w+)=\.\.\.\)": r"--survey-\1",
    r"\bsurvey=": "--survey-weights",
    r" in the Survey\b": " with --survey-weights and --survey-psu",
    r"conditional\(formula, data, strata=\.\.\.\)": "--model conditional and --strata",
    r"\bcall (?=\w+\(\.\.\.)": "use ",
    r"\w+\(\.\.\., (\w+=[^)]*)\)": r"\1",
    r"\b(multinomial|ordinal|conditional)\(\)": r"--model \1",
    r"\btable1\(\)": "describe",
    r"levels=\{'([^']*)': \[\.\.\.\]\}": r"--levels \1=LOW,...,HIGH",
    r'conf_int\(method="profile"\)': "--ci profile",
    r"interval=False": "leave out --interval",
    r"\bfirst at index\b": "first in data row",
    r"^(levels|reference|parallel|event|baseline|alpha|cut|start|tol)(?= names| for| must)": r"\1=",
    rf"(?:\b[Tt]he option |(?<=\b[Ss]et ))({_READING}|columns)\b(?!=)": r"\1=",
    r"(?<![\w'])(na_values|max_iter|learning_rate|batch_size)\b(?!=)": r"\1=",
    r"(--sep|sep=) or header\b": "--sep or --header",
    # Remedies that only Python can carry out.
    r"convert the column with pd\.to_numeric.*?\(reading a file: ([^)]*)\)": r"\1",
    r", or convert it with pd\.to_numeric": "",
    r", or be a dict of some of them by name": "",
    r": column\.str\.[\w.()]*\)\.": " in the file.",
    r' A function of your own must be named in context=\{"f": f\}\.': "",
    r"Pass it again: gl\.load\(.*": "Predict from it in Python, with gl.load(path, context=...).",
    r"Fit the model to a pandas frame: data\.compute\(\).*": "Leave out --engine dask.",
}
# Text in backticks and the arguments of a call are the user's own, and are passed over.
_KEYWORD = re.compile(
    rf"""`[^`]*`|\w\([^()]*\)|(?<![\w.-])(?P<name>{_OPTIONS})="""
    r"""(?P<value>"[^"]*"|'[^']*'|-?\d+|\.\.\.|\[[^]]*\])?"""
)


def with_flags(message: str) -> str:
    """Spell a remedy's keyword arguments as the flags that mirror them.

    >>> with_flags("Use method='firth', or give cluster=.")
    'Use --method firth, or give --cluster.'
    """
    # Later lines quote the formula, above a mark that must stay in place.
    sentence, line_end, quoted = message.partition("\n")
    for phrase, replacement in _PHRASES.items():
        sentence = re.sub(phrase, replacement, sentence)
    return _KEYWORD.sub(_as_flag, sentence) + line_end + quoted


def _as_flag(found: re.Match[str]) -> str:
    if found["name"] is None:
        return found[0]
    flag, value = f"--{found['name'].replace('_', '-')}", found["value"] or ""
    if not value.startswith(("'", '"')):
        return f"{flag} {value}" if value[-1:].isdecimal() else flag
    return f"{flag} {value[1:-1]}" if re.fullmatch(r".\w+.", value) else f'{flag} "{value[1:-1]}"'
