"""`make messages`: brings each language's catalogue up to date with the source."""

from pathlib import Path

from frontend.translations import marked_messages, update_catalogue

wordings = marked_messages()
for path in Path(__file__).parent.glob("*.po"):
    update_catalogue(path, wordings)
