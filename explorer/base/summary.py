"""A short account of an object, for a notebook or a prompt."""

from collections.abc import Mapping, Sequence
from html import escape

_LONGEST_VALUE = 200
# A notebook typesets text between dollar signs, except inside <code>.
_PLAIN = '<code style="font: inherit; color: inherit; background: none; padding: 0; white-space: pre-wrap">{}</code>'


def _text(text: str) -> str:
    return _PLAIN.format(escape(text))


def summary_html(title: str, rows: Mapping[str, str], warnings: Sequence[str] = ()) -> str:
    cut = {name: text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…" for name, text in rows.items()}
    body = "".join(
        f'<tr><th>{_text(name)}</th><td style="text-align: left">{_text(text)}</td></tr>' for name, text in cut.items()
    )
    notes = "".join(f"<p><b>Warning.</b> {_text(warning)}</p>" for warning in warnings)
    return f'<div><b>{_text(title)}</b><table style="margin-left: 0">{body}</table>{notes}</div>'
