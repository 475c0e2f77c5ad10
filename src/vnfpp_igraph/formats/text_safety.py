"""Keep users' names as plain text in spreadsheets and terminals."""

import re

# The last four are the full-width forms, which some spreadsheets also act on.
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")
# Control characters, line separators, changes of writing direction and lone surrogates.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def spreadsheet_text(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would run, or a reader trim or skip."""
    return "'" + name if _needs_guard(name) else name


def from_spreadsheet_text(cell: str) -> str:
    """Undo `spreadsheet_text`."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell) else cell


def terminal_text(text: str) -> str:
    """Show control characters, line breaks included, as escapes such as `\\x1b`."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def _needs_guard(name: str) -> bool:
    # Looking past apostrophes keeps the names `=x` and `'=x` apart.
    bare = name.lstrip("'")
    return bare.startswith((*_FORMULA_STARTS, "#")) or bare != bare.strip()
