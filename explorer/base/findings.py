"""What the checks of a problem find, and what becomes of it."""

from collections.abc import Iterable
from dataclasses import dataclass

from explorer.base.errors import InputError


@dataclass(frozen=True)
class Finding:
    """`unseen` is for a feature of the data that no quadrature point meets."""

    sentence: str
    refusal: bool = False
    unseen: bool = False


def warnings_of(findings: Iterable[Finding], saved: bool) -> list[str]:
    """Raises the first refusal, unless the problem is that of a saved run: finished work always opens."""
    warnings = []
    for finding in findings:
        if finding.refusal and not saved:
            raise InputError(finding.sentence)
        warnings.append(
            f"A new run of this study is refused. {finding.sentence}" if finding.refusal else finding.sentence
        )
    return warnings
