"""Words a syntax error, and recognises the common slips."""

from __future__ import annotations

from csl.dsl.tokens import RESERVED, Token
from csl.model.diagnostics import ModelError, did_you_mean

_FIX_FOR_TOKEN = {
    "=": "to compare, write '=='",
    "!": "write 'not', or '!=' to compare",
    "&": "write 'and'",
    "|": "write 'or'",
    "%": "write 'mod'",
    "?": "'?' follows a column's type; for a choice write 'if c then a else b'",
    "^": "there is no power operator; multiply instead",
    "'": 'text goes in double quotes: "like this"',
    '"': "close the text with a double quote on the same line",
    "“": 'use straight double quotes: "like this"',
    "”": 'use straight double quotes: "like this"',
    "≤": "write '<='",
    "≥": "write '>='",
    "≠": "write '!='",
    "−": "write a plain minus sign, '-'",  # noqa: RUF001
    "–": "write a plain minus sign, '-'",  # noqa: RUF001
    "??": "mixing '??' with arithmetic needs brackets: (t.end ?? 0) + 1",
}
_OTHER_LANGUAGES = {
    "constraint": "require",
    "forall": "for",
    "import": "include",
    "minimise": "minimize",
    "maximise": "maximize",
    "int": "param",
    "const": "param",
}
_STATEMENTS = {"task", "resource", "stock", "var", "require", "minimize", "maximize", "let", "cost"}
_KINDS = {"NAME": "a name", "STRING": "text in quotes", "SET_OPEN": "'{'", "_SEP": "a line end"}
_OPERATORS = {
    *("+", "-", "*", "/", "div", "mod", "..", "??", ".", "(", "[", "COMPARE", "in", "not"),
    *("and", "or", "->", "<->", "before", "starts_before", "lag"),
}


def describe(
    found: Token, before: list[Token], expected: set[str], brackets: list[Token]
) -> ModelError:
    """`before` holds the tokens ahead of `found`, and `brackets` those still open."""
    if "duration" in expected and found.text in _STATEMENTS:
        advice = f"close it before line {found.span.line}"
        return ModelError("this '{' is never closed", brackets[-1].span, advice)
    if expected & {"require", "duration"} and found.kind == "word":
        return _unknown_first_word(found, expected)
    on_later_line = bool(before) and before[-1].span.line < found.span.line
    if brackets and (found.kind == "end" or (on_later_line and brackets[-1].text != "{")):
        fix = f"close it, or add a comma, before line {found.span.line}" if on_later_line else None
        return ModelError(f"this '{brackets[-1].text}' is never closed", brackets[-1].span, fix)
    shown = {"newline": "the end of the line", "end": "the end of the file"}.get(found.kind)
    message = f"unexpected {shown.removeprefix('the ') if shown else repr(found.text)}"
    return ModelError(message, found.span, _fix(found, before, expected))


def _unknown_first_word(found: Token, expected: set[str]) -> ModelError:
    words = sorted(word for word in expected if word.islower())
    kind = "statement" if "require" in expected else "line of a block"
    if _OTHER_LANGUAGES.get(found.text) in expected:
        fix = f"did you mean '{_OTHER_LANGUAGES[found.text]}'?"
    else:
        fix = did_you_mean(found.text, words) or f"a {kind} starts with: {', '.join(words)}"
    return ModelError(f"no {kind} starts with '{found.text}'", found.span, fix)


def _fix(found: Token, before: list[Token], expected: set[str]) -> str:
    recent = [token.text for token in before if token.span.line == found.span.line]
    if found.text == "=" and recent[:1] == ["var"]:
        return "a variable takes a range, as in 'var x: 0..9'; to name an expression use 'let'"
    if found.text == "=" and ":" in expected and "COMPARE" not in expected:
        return "give the type first, as in 'param n: int = 8'"
    if len(recent) == 1 < len(before) and recent[0] in _STATEMENTS and "+" in expected:
        return (
            f"line {before[-2].span.line} ends in '{before[-2].text}', so it runs on into this one"
        )
    if found.text in _FIX_FOR_TOKEN:
        return _FIX_FOR_TOKEN[found.text]
    if "??" in recent and found.text in ("+", "-", "*", "/", "div", "mod", ".."):
        return _FIX_FOR_TOKEN["??"]
    if found.text == "/" and (not recent or recent[-1] == "/"):
        return "a comment starts with '#'; for whole division write 'div'"
    if found.text == "if":
        if "NUMBER" in expected:
            return "put the 'if' in brackets: (if c then a else b)"
        return "to filter, write 'where'"
    if "NUMBER" in expected:
        reserved = f"; '{found.text}' is a reserved word" if found.text in RESERVED else ""
        return f"expected a value here{reserved}"
    wanted = expected - _OPERATORS - {"$END"} if "+" in expected else expected - {"$END"}
    words = [word for word in expected if word.islower()]
    if found.kind == "word" and (fix := did_you_mean(found.text, words)):
        return fix
    if "window" in recent and "to" not in recent:
        return "write a window as 'window 4 to 20'"
    if len(wanted) > 6:
        return "expected an operator, a closing bracket or the end of the statement"
    return "expected " + " or ".join(_KINDS.get(name, f"'{name}'") for name in sorted(wanted))
