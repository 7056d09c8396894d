"""A user's text and names in LaTeX. Everything here compiles under pdflatex with amsmath alone."""

import re
import unicodedata
from itertools import groupby

_LOWER_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi"
_UPPER_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_GREEK = frozenset(f"{_LOWER_GREEK} chi psi omega {_UPPER_GREEK}".split())
_SPECIAL = {
    **{character: "\\" + character for character in "&%$#_{}"},
    # In braces, so that a row's "\\" does not take them for its own options.
    **{character: "{" + character + "}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\textquotedbl{}",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc", strict=True)
) | {"\u0326": "textcommabelow", "\u0328": "k"}
# pylatexenc's table does not say which package a command needs. For these characters it needs none: Latin and Greek
# letters, punctuation, currencies and the usual signs. Its other symbols are used where the document defines them.
_BUILT_IN = re.compile(
    "[\xa1-\u0125\u0128-\u0148\u014a-\u0165\u02c6-\u02dd\u0386-\u038f\u0391-\u03ce\u2010-\u2034\u2039-\u20bf"
    "№™℃←→↔⇒\N{MINUS SIGN}∞∈√≈≠≤≥]"
)
_SYMBOLS = re.compile("(?![⊏⊐⟿])[\u2100-\u2aff]")  # LaTeX defines the commands of those three, but only as errors
# LaTeX's default font lacks these, and the font of the T1 encoding, which every installation has, does not.
_T1_ONLY = re.compile(r"\\(k|DH|dh|DJ|dj|NG|ng|TH|th|textquotedbl|guil\w+|quote\w+base)\b")


def escape(text: str) -> str:
    """Return text that LaTeX prints as it is.

    Other scripts, such as Cyrillic, stay as they were typed for an engine or a package that can set them. Elsewhere
    they print as code points, so the document still compiles.
    """
    parts = []
    for known, run in groupby(unicodedata.normalize("NFC", text), lambda character: _character(character) is not None):
        characters = "".join(run)
        parts.append("".join(_character(character) or "" for character in characters) if known else _typed(characters))
    return re.sub("-(?=-)", "-{}", "".join(parts))  # or --fix would begin with a dash


def symbol(name: str, *subscripts: object) -> str:
    r"""Return a name for math mode: ``gamma12`` is ``\gamma_{12}``, and ``symbol("x1", 3)`` is ``x_{1,3}``."""
    stem, own = _split_name(name)
    below = [part if re.fullmatch("-?[0-9]+", part) else _word(part) for part in (*own, *map(str, subscripts))]
    return _word(stem) + (f"_{{{','.join(below)}}}" if below else "")


def _split_name(name: str) -> tuple[str, tuple[str, ...]]:
    """Return a name's stem and its subscript, if any: trailing digits, or what follows a letter and "_"."""
    stem, _, rest = name.partition("_")
    if rest and (len(stem) == 1 or stem in _GREEK):
        return stem, (rest,)
    digits = re.fullmatch(r"(.*[^0-9_])([0-9]+)", name)
    return (digits[1], (digits[2],)) if digits else (name, ())


def document(body: str, *packages: str) -> str:
    """Return a whole document around ``body``, with amsmath and the other ``packages``."""
    preamble = [r"\documentclass{article}", r"\usepackage[margin=1in]{geometry}"]
    preamble += [rf"\usepackage{{{package}}}" for package in ("amsmath", *packages)]
    return "\n".join([*preamble, r"\begin{document}", body.rstrip("\n"), r"\end{document}", ""])


def _word(word: str) -> str:
    greek = word if word in _GREEK else _greek_name(word)
    if greek:
        return "\\" + greek
    return word if re.fullmatch("[A-Za-z]", word) else rf"\textit{{{escape(word)}}}"


def _greek_name(character: str) -> str | None:
    if len(character) != 1:
        return None
    letter = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not letter:
        return None
    name = letter[2].lower().replace("lamda", "lambda")
    name = name.capitalize() if letter[1] == "CAPITAL" else name
    return name if name in _GREEK else None


def _character(character: str) -> str | None:
    """Return the LaTeX for a character, if there is any."""
    if character.isspace():
        return " "
    if unicodedata.category(character) in ("Cc", "Cs"):
        return _code_points(character)
    code = _SPECIAL.get(character, character) if character.isascii() else _command(character)
    return rf"{{\fontencoding{{T1}}\selectfont{code}}}" if code and _T1_ONLY.match(code) else code


def _command(character: str) -> str | None:
    from pylatexenc.latexencode import get_builtin_uni2latex_dict  # here, since most text is ASCII

    parts, plain = unicodedata.normalize("NFD", character), unicodedata.normalize("NFKC", character)
    kind = unicodedata.decomposition(character).partition(" ")[0]
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:  # the table has few, and a wrong ű
        return rf"\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    code = get_builtin_uni2latex_dict().get(ord(character), "")
    if kind in ("<super>", "<sub>") and not code.startswith((r"\textord", r"\texttrade")):
        return rf"\text{kind[1:-1]}script{{{escape(plain)}}}"
    if code and _BUILT_IN.match(character):
        return code + "{}" if re.search(r"\\[A-Za-z]+$", code) else code
    if kind == "<fraction>":
        return r"\textsuperscript{{{}}}/\textsubscript{{{}}}".format(*plain.split("\N{FRACTION SLASH}"))
    if kind in ("<compat>", "<wide>", "<font>", "<square>") and plain.isascii():
        return escape(plain)
    if _SYMBOLS.match(character) and code.startswith((r"\ensuremath", r"\text")):
        needed = re.findall(r"\\[A-Za-z]+", code)[-1]
        return rf"\ifdefined{needed}{{{code}}}\else{_code_points(character)}\fi{{}}"
    return None


def _typed(text: str) -> str:
    r"""Keep text for XeTeX and LuaTeX, which define ``\Umathchar``, and where a package has set its script up."""
    able = rf"\ifnum0\ifdefined\Umathchar1\fi\ifcsname u8:\detokenize{{{text[0]}}}\endcsname1\fi>0"
    return rf"{able} {text}\else{_code_points(text)}\fi{{}}"


def _code_points(text: str) -> str:
    return "".join(f"{{[}}U+{ord(character):04X}{{]}}" for character in text)
