"""Naming the very thing that TOML refuses."""

import re

_STRINGS = re.compile(r"""'[^']*'|"[^"]*"|#.*""")
# What to look for on the line, whether inside quotes too, and the cause and cure. The first that fits is said.
_CAUSES = (
    (
        "[\u201c\u201d\u201e\u2018\u2019\u00ab\u00bb]",
        False,
        "has curly quotes; type straight ones, in a plain text editor",
    ),
    ("[\u00a0\u200b\u3000\ufeff]", False, "has a no-break or invisible space; type it again"),
    (r'=[^\'#]*"[^"]*\\', True, "has a backslash in \"double quotes\"; put a Windows path in 'single quotes'"),
    (
        r"=\s*(?!true|false)(?i:true|false)\s*$",
        False,
        "has a capital letter in true or false; write it in small letters",
    ),
    (r"=\s*(?i:yes|no|on|off)\s*$", False, "has a word for a switch; write true or false"),
    (r"=\s*-?\d+,\d+\s*$", False, "has a decimal comma; write a point, as in 0.8"),
    (r"=\s*-?(\.\d+|\d+\.)\s*$", False, "has a bare decimal point; put a digit on both sides, as in 0.8"),
    (r"=\s*-?0\d+\s*$", False, "has a leading zero; leave it out"),
    (r"^\s*(;|//)", False, "is a comment of another language; start it with #"),
    (r"^[^=\[]*:", False, "has a colon after its key; write key = value"),
    (r"=\s*$", True, "has no value; give one, or remove the line"),
    (r"""["']""", False, "has a quote that is not closed; close it"),
    (r"=\s*[^\s\[{]", False, "has text without quotes; put it in 'single quotes'"),
)


def explain_toml(text: str, error: str) -> str:
    lines, place = text.rstrip("\n").split("\n"), re.search(r"at line (\d+)", error)
    number = min(int(place[1]) if place else len(lines), len(lines))
    if "overwrite" in error or "twice" in error:
        return f"line {number} repeats a key or a table; remove one"
    for pattern, in_quotes, cause in _CAUSES:
        if re.search(pattern, lines[number - 1] if in_quotes else _STRINGS.sub("", lines[number - 1])):
            return f"line {number} {cause}"
    return f"{error}; write each line as key = value"
