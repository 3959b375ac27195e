"""What PyMuPDF, pypdf and PDFium do to a signed file in ordinary use.

tools.py FILE...   writes KIND-FILE for each kind of incremental save
"""
import logging
import shutil
import sys
from collections.abc import Callable

import pymupdf  # type: ignore[import-untyped,unused-ignore]
import pypdf
import pypdfium2  # type: ignore[import-untyped,unused-ignore]


def with_pymupdf(source: str, target: str, fill: bool) -> None:
    shutil.copyfile(source, target)
    with pymupdf.open(target) as document:  # type: ignore[no-untyped-call,unused-ignore]
        if fill:
            page = document[0]
            widget = next(w for w in page.widgets() if w.field_type_string == "Text")
            widget.field_value = "hello"
            widget.update()
        else:
            document.set_metadata({"title": "Another title"})
        document.saveIncr()


def with_pypdf(source: str, target: str, fill: bool) -> None:
    writer = pypdf.PdfWriter(source, incremental=True)
    if fill:
        name = next(iter(writer.get_form_text_fields()))
        writer.update_page_form_field_values(writer.pages[0], {name: "hello"}, auto_regenerate=None)
    else:
        writer.add_metadata({"/Title": "Another title"})
    writer.write(target)


def with_pdfium(source: str, target: str) -> None:
    document = pypdfium2.PdfDocument(source)
    document[0].render(scale=0.1)
    document.save(target, flags=pypdfium2.raw.FPDF_INCREMENTAL)


SAVES: dict[str, Callable[[str, str], None]] = {
    "pymupdf-saved": lambda source, target: with_pymupdf(source, target, fill=False),
    "pymupdf-filled": lambda source, target: with_pymupdf(source, target, fill=True),
    "pypdf-saved": lambda source, target: with_pypdf(source, target, fill=False),
    "pypdf-filled": lambda source, target: with_pypdf(source, target, fill=True),
    "pdfium-saved": with_pdfium,
}

logging.disable(logging.CRITICAL)
for path in sys.argv[1:]:
    for kind, save in SAVES.items():
        try:
            save(path, f"{kind}-{path}")
        except Exception as error:  # such as a file with no field to fill
            print(kind, path, repr(error))
