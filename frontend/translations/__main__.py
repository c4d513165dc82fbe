"""`make messages`: adds new messages to each catalogue, with empty translations, and drops unused ones."""

from pathlib import Path

from babel.messages.pofile import read_po, write_po

from frontend.translations import marked_messages

for path in Path(__file__).parent.glob("*.po"):
    with path.open("rb") as file:
        catalogue = read_po(file)
    catalogue.update(marked_messages(), no_fuzzy_matching=True, update_creation_date=False)
    for message in catalogue:
        # Ours may hold choices of a word's form, which gettext's checks do not know; a test checks them.
        message.flags.clear()
    with path.open("wb") as output:
        write_po(output, catalogue, width=0, no_location=True, ignore_obsolete=True)
