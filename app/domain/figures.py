"""Numbers that are not counts, as people read them."""

from babel.numbers import format_decimal

from app.domain.language import locale


def fixed(value: float, places: int = 2) -> str:
    return format_decimal(value, f"#,##0.{'0' * places}", locale=locale())


def significant(value: float, digits: int = 12) -> str:
    """Without trailing zeros; by default with every digit that a user can have typed."""
    return format_decimal(float(f"{value:.{digits}g}"), locale=locale(), decimal_quantization=False)


def percent(share: float, digits: int | None = None) -> str:
    """Whole, or to so many significant digits."""
    return f"{significant(100 * share, digits) if digits else significant(round(100 * share))}%"
