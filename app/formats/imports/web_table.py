"""A table saved as HTML, which is what Nord Pool's older `.xls` downloads are."""

from collections.abc import Iterator

from lxml import etree

from app.formats.imports.cells import MAX_COLUMNS, Cell, Row, tidy


def table_rows(text: str) -> Iterator[Row]:
    # The HTML parser has no entities of the document's own, and fetches nothing.
    parser = etree.HTMLParser(encoding="utf-8", no_network=True)
    root = etree.fromstring(text.encode(errors="replace"), parser)
    for number, row in enumerate([] if root is None else root.iter("tr"), 1):
        cells: list[Cell] = []
        for cell in row.iterchildren("td", "th"):
            span = cell.get("colspan", "1")
            width = int(span) if span.isdecimal() and len(span) < 4 else 1
            cells += [tidy("".join(map(str, cell.itertext()))), *[""] * (width - 1)]
            if len(cells) > MAX_COLUMNS:
                break
        yield Row(f"row {number}", cells)
