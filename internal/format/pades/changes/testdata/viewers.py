"""PDFium and MuPDF as black boxes.

For each path on standard input, prints a line of JSON with what each viewer
shows: a digest of its pictures, and the text that it extracts.
"""
import hashlib
import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import pymupdf  # type: ignore[import-untyped,unused-ignore]
import pypdfium2  # type: ignore[import-untyped,unused-ignore]

SCALE = 0.25
Pages = Iterator[tuple[bytes, str]]


def pdfium(data: bytes) -> Pages:
    document = pypdfium2.PdfDocument(data)
    try:
        document.init_forms()
        for page in document:
            picture = page.render(scale=SCALE)
            yield f"{picture.width} ".encode() + bytes(picture.buffer), page.get_textpage().get_text_bounded()
    finally:
        document.close()


def mupdf(data: bytes) -> Pages:
    flags = pymupdf.TEXTFLAGS_TEXT
    with pymupdf.open(stream=data, filetype="pdf") as document:  # type: ignore[no-untyped-call,unused-ignore]
        for page in document:
            picture = page.get_pixmap(dpi=round(72 * SCALE))
            yield f"{picture.width} ".encode() + picture.samples, page.get_text(flags=flags)


def show(name: str, viewer: Callable[[bytes], Pages], data: bytes) -> dict[str, str]:
    try:
        pages = list(viewer(data))
    except Exception as refusal:  # whatever a viewer cannot show is an answer too
        return {f"{name}'s refusal": type(refusal).__name__}
    return {
        f"{name}'s picture": hashlib.sha256(b"".join(picture for picture, _ in pages)).hexdigest()[:16],
        f"{name}'s text": "\f".join(text for _, text in pages),
    }


pymupdf.TOOLS.mupdf_display_errors(False)  # type: ignore[no-untyped-call,unused-ignore]
for line in sys.stdin:
    file = Path(line.rstrip("\n")).read_bytes()
    print(json.dumps(show("PDFium", pdfium, file) | show("MuPDF", mupdf, file)), flush=True)
