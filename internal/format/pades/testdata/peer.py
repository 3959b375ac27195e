"""pyHanko as a peer, offline, in a folder with root.pem (and key.der, signer.der, ca.der).

peer.py validate FILE...   prints a line for each signature and document time-stamp
peer.py update FILE...     writes KIND-FILE for each kind of later change
"""
import io
import logging
import sys
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from pyhanko import stamp
from pyhanko.keys import load_cert_from_pemder
from pyhanko.pdf_utils import generic, layout
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import fields, signers, validation
from pyhanko.sign.diff_analysis import ModificationLevel
from pyhanko.sign.general import SigningError
from pyhanko_certvalidator import ValidationContext

Change = Callable[[IncrementalPdfFileWriter, BinaryIO], None]


def validate(name: str) -> None:
    # Strict reading refuses hybrid files, and faults that the originals have.
    reader = PdfFileReader(io.BytesIO(Path(name).read_bytes()), strict=False)
    if reader.encrypted:
        reader.decrypt("secret")
    for signature in reader.embedded_signatures:
        context = ValidationContext(trust_roots=[load_cert_from_pemder("root.pem")], allow_fetching=False)
        status: validation.PdfSignatureStatus | validation.DocumentTimestampStatus
        if signature.sig_object_type == "/DocTimeStamp":
            status = validation.validate_pdf_timestamp(signature, context)
            good = status.intact and status.valid and status.trusted and status.modification_level != ModificationLevel.OTHER
        else:
            status = validation.validate_pdf_signature(signature, context)
            good = status.bottom_line
        print(name, signature.field_name + ":", "accepted" if good else f"{status.summary()} {status.diff_result}")


def sign(field: str, box: tuple[int, int, int, int] | None = None) -> Change:
    def change(writer: IncrementalPdfFileWriter, out: BinaryIO) -> None:
        signer = signers.SimpleSigner.load("key.der", "signer.der", ca_chain_files=["ca.der"])
        spec = fields.SigFieldSpec(field, box=box) if box else None
        pdf_signer = signers.PdfSigner(signers.PdfSignatureMetadata(field_name=field), signer, new_field_spec=spec)
        pdf_signer.sign_pdf(writer, output=out)

    return change


def fill(writer: IncrementalPdfFileWriter, out: BinaryIO) -> None:
    field = writer.root["/AcroForm"]["/Fields"][0]
    field["/V"] = generic.TextStringObject("hello")
    look = stamp.TextStampStyle(stamp_text="hello").create_stamp(writer, layout.BoxConstraints(), {})
    field["/AP"] = look.as_appearances().as_pdf_object()
    writer.update_container(field)
    writer.write(out)


def stamp_page(writer: IncrementalPdfFileWriter, out: BinaryIO) -> None:
    stamp.TextStamp(writer, stamp.TextStampStyle(stamp_text="900")).apply(0, 100, 700)
    writer.write(out)


CHANGES: dict[str, Change] = {
    "invisible": sign("new"),
    "existing": sign("approver"),
    "visible": sign("new", (300, 50, 500, 110)),
    "filled": fill,
    "stamped": stamp_page,
}


def update(name: str) -> None:
    for kind, change in CHANGES.items():
        with open(name, "rb") as source, open(f"{kind}-{name}", "w+b") as out:
            try:
                change(IncrementalPdfFileWriter(source), out)
            except SigningError as refusal:
                print(kind, name, refusal)


logging.disable(logging.CRITICAL)
for path in sys.argv[2:]:
    try:
        {"validate": validate, "update": update}[sys.argv[1]](path)
    except Exception as error:  # reported with its file, and the test counts what is missing
        print(path, repr(error))
