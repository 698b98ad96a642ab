"""Highlights CSL wherever Pygments does, under the name `csl`."""

from __future__ import annotations

from collections.abc import Iterable

from pygments import token
from pygments.lexer import RegexLexer, bygroups

from csl.dsl.builtins import SIGNATURES
from csl.dsl.names import BUILTIN_VALUES, SCALAR_TYPES
from csl.editors.words import CONNECTIVES, LINES, MODIFIERS, OPERATORS, STATEMENTS


def _any(words: Iterable[str]) -> str:
    return rf"(?:{'|'.join(words)})\b"


# Most keywords are legal names except at the start of a line.
_FIRST_WORDS = _any([*STATEMENTS, *(word for lines in LINES.values() for word in lines)])


class CslLexer(RegexLexer):
    name = "CSL"
    aliases = ("csl",)
    filenames = ("*.csl",)
    tokens = {  # noqa: RUF012
        "root": [
            (r"#.*", token.Comment.Single),
            (r'"(?:[^"\\\n]|\\.)*"', token.String),
            (
                rf"(^[ \t]*|(?<=[{{;])[ \t]*)({_FIRST_WORDS})",
                bygroups(token.Whitespace, token.Keyword),
            ),
            (r"\.\.|<->|->|\?\??|[=!<>]=|[-+*/=<>]", token.Operator),
            (r"(\.)(\w+)", bygroups(token.Punctuation, token.Name.Attribute)),
            (_any([*OPERATORS, "for"]), token.Operator.Word),
            (_any(CONNECTIVES), token.Keyword),
            (_any(MODIFIERS.values()), token.Keyword),
            (_any(SIGNATURES) + r"(?=\()", token.Name.Builtin),
            (_any(BUILTIN_VALUES), token.Keyword.Constant),
            (r"(?<=: )" + _any(SCALAR_TYPES), token.Keyword.Type),
            (r"[0-9]+(?:_[0-9]+)*(?:\.[0-9]+)?", token.Number),
            (r"[()\[\]{},:;]", token.Punctuation),
            (r"\n|[^\S\n]+", token.Whitespace),
            (r"(?:\w|[^\x00-\x7f\s])+", token.Name),
        ]
    }
