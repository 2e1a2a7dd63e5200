"""The HTML summary that a notebook shows for an object."""

from collections.abc import Mapping, Sequence
from html import escape

_LONGEST_VALUE = 200
# A notebook typesets text between dollar signs, except inside <code>.
_PLAIN = '<code style="font: inherit; color: inherit; background: none; padding: 0; white-space: pre-wrap">{}</code>'


def _escaped(text: str) -> str:
    return _PLAIN.format(escape(text))


def summary_html(title: str, rows: Mapping[str, str], warnings: Sequence[str] = ()) -> str:
    cut = {name: text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…" for name, text in rows.items()}
    body = "".join(
        f'<tr><th>{_escaped(name)}</th><td style="text-align: left">{_escaped(text)}</td></tr>'
        for name, text in cut.items()
    )
    notes = "".join(f"<p><b>Warning.</b> {_escaped(warning)}</p>" for warning in warnings)
    return f'<div><b>{_escaped(title)}</b><table style="margin-left: 0">{body}</table>{notes}</div>'
