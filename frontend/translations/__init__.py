"""The catalogues of translations, and the messages that they must cover."""

from pathlib import Path

from babel.messages import Catalog
from babel.messages.extract import extract_from_dir

ROOT = Path(__file__).resolve().parents[2]
# The command, and what only it prints, speak English.
_METHODS = [
    *((only_printed, "ignore") for only_printed in ("cli/**", "services/doctor.py", "services/backups.py")),
    ("**.py", "python"),
    ("**.html", "jinja2.ext:babel_extract"),
]


def marked_messages() -> Catalog:
    found = Catalog()
    for package in ("app", "worker", "frontend"):
        for file, _line, message, *_rest in extract_from_dir(
            ROOT / package, _METHODS, {"**.html": {"silent": "false"}}
        ):
            texts = message if isinstance(message, str) else tuple(message[:2])
            found.add(texts, locations=[(f"{package}/{file}", 0)])
    return found
