"""pyHanko as a peer, speaking the protocol that process_test.go describes."""

import asyncio
import functools
import hashlib
import io
import logging
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import aiohttp
import time_machine
from asn1crypto import cms, crl, pem
from pyhanko.keys import load_certs_from_pemder
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import fields, signers, validation
from pyhanko.sign.ades.report import AdESPassed
from pyhanko.sign.signers.pdf_cms import PdfCMSSignedAttributes
from pyhanko.sign.timestamps.aiohttp_client import HTTPTimeStamper
from pyhanko.sign.validation import ades, dss, policy_decl
from pyhanko_certvalidator import ValidationContext
from pyhanko_certvalidator.context import CertValidationPolicySpec
from pyhanko_certvalidator.fetchers.aiohttp_fetchers import AIOHttpFetcherBackend
from pyhanko_certvalidator.policy_decl import REQUIRE_REVINFO, CertRevTrustPolicy
from pyhanko_certvalidator.registry import SimpleTrustManager
from pyhanko_certvalidator.revinfo.archival import CRLContainer


class Request:
    def __init__(self, line: str, session: aiohttp.ClientSession) -> None:
        self.verb, *self.fields = line.rstrip("\n").split("\t")
        self.session = session

    def all(self, name: str) -> list[str]:
        return [f.removeprefix(name + "=") for f in self.fields if f.startswith(name + "=")]

    def get(self, name: str) -> str:
        return next(iter(self.all(name)), "")

    def stream(self) -> io.BytesIO:
        return io.BytesIO(Path(self.get("in")).read_bytes())

    def stamper(self) -> HTTPTimeStamper:
        return HTTPTimeStamper(self.get("tsa"), timeout=60, session=self.session)

    def online(self) -> ValidationContext:
        return ValidationContext(
            trust_roots=list(load_certs_from_pemder(self.all("trust"))),
            allow_fetching=True,
            fetcher_backend=AIOHttpFetcherBackend(self.session, per_request_timeout=60),
            revocation_mode="require",
            # The context reads the clock once, and by default refuses a response a second newer.
            time_tolerance=timedelta(minutes=1),
        )


@functools.cache
def load_key(path: str) -> signers.SimpleSigner:
    key: signers.SimpleSigner = signers.SimpleSigner.load_pkcs12(path, passphrase=b"test")
    return key


async def sign(r: Request) -> bytes:
    key, level = load_key(r.get("key")), r.get("level")
    stamper = None if level == "B" else r.stamper()
    if r.get("format") == "CAdES":
        signed = await key.async_sign_general_data(
            r.stream().read(),
            "sha256",
            detached=r.get("packaging") == "detached",
            use_cades=True,
            timestamper=stamper,
            signed_attr_settings=PdfCMSSignedAttributes(signing_time=datetime.now(UTC)),
        )
        return bytes(signed.dump())
    long_term = level in ("LT", "LTA")
    metadata = signers.PdfSignatureMetadata(
        field_name="Signature1",
        subfilter=fields.SigSeedSubFilter.PADES,
        validation_context=r.online() if long_term else None,
        embed_validation_info=long_term,
        use_pades_lta=level == "LTA",
    )
    out = io.BytesIO()
    await signers.PdfSigner(metadata, key, timestamper=stamper).async_sign_pdf(IncrementalPdfFileWriter(r.stream()), output=out)
    return out.getvalue()


async def extend(r: Request) -> bytes:
    file, stamper = r.stream(), signers.PdfTimeStamper(r.stamper())
    match r.get("level"):
        case "T":
            await stamper.async_timestamp_pdf(IncrementalPdfFileWriter(file), "sha256", in_place=True)
        case "LT":
            for index in range(len(PdfFileReader(file).embedded_signatures)):
                await dss.async_add_validation_info(PdfFileReader(file).embedded_signatures[index], r.online(), in_place=True)
        case _:
            await stamper.async_update_archival_timestamp_chain(PdfFileReader(file), r.online(), in_place=True)
    return file.getvalue()


def demand(holds: object, otherwise: object) -> None:
    if not holds:
        raise ValueError(otherwise)


def demand_pass(result: ades.AdESBasicValidationResult[Any]) -> None:
    demand(result.ades_subindic == AdESPassed.OK, f"{result.ades_subindic} {result.failure_msg}")
    if isinstance(result.api_status, validation.PdfSignatureStatus):
        demand(result.api_status.docmdp_ok, result.api_status.diff_result)


def is_stamped(signer: cms.SignerInfo) -> bool:
    return any(a["type"].native == "signature_time_stamp_token" for a in signer["unsigned_attrs"] or [])


async def verify(r: Request) -> None:
    """Runs the fullest process of EN 319 102-1 that pyHanko has for the signature."""
    roots = list(load_certs_from_pemder(r.all("trust")))
    crls = [crl.CertificateList.load(der) for _, _, der in pem.unarmor(Path(r.get("crl")).read_bytes(), multiple=True)]
    spec = policy_decl.SignatureValidationSpec(
        cert_validation_policy=CertValidationPolicySpec(SimpleTrustManager.build(trust_roots=roots), CertRevTrustPolicy(REQUIRE_REVINFO)),
        revinfo_gathering_policy=policy_decl.RevocationInfoGatheringSpec(policy_decl.RevinfoOnlineFetchingRule.LOCAL_ONLY),
        local_knowledge=policy_decl.LocalKnowledge(known_crls=[CRLContainer(c) for c in crls], known_certs=roots),
    )
    if r.get("format") == "CAdES":
        signed = cms.ContentInfo.load(r.stream().read())["content"]
        signer = signed["signer_infos"][0]
        digest = None
        if r.get("content"):
            digest = hashlib.new(signer["digest_algorithm"]["algorithm"].native, Path(r.get("content")).read_bytes()).digest()
        if is_stamped(signer):
            demand_pass(await ades.ades_with_time_validation(signed, spec, raw_digest=digest))
        else:
            demand_pass(await ades.ades_basic_validation(signed, spec, raw_digest=digest))
        return

    reader = PdfFileReader(r.stream())
    demand(reader.embedded_regular_signatures, "no signature")
    for signature in reader.embedded_regular_signatures:
        if is_stamped(signature.signer_info):
            demand_pass(await ades.ades_lta_validation(signature, policy_decl.PdfSignatureValidationSpec(spec)))
            continue
        # That process demands a signature time-stamp, so without one there is only the ordinary check.
        context = ValidationContext(trust_roots=roots, crls=crls, revocation_mode="require")
        status = await validation.async_validate_pdf_signature(signature, context)
        demand(status.bottom_line, status.summary())
        for stamp in reader.embedded_timestamp_signatures:
            stamped = await validation.async_validate_pdf_timestamp(stamp, context)
            demand(stamped.intact and stamped.valid and stamped.trusted, stamped.summary())


async def answer(r: Request) -> str:
    try:
        if r.verb == "verify":
            # pyHanko goes back in time from the system's clock, whatever validation time it is given.
            with time_machine.travel(datetime.fromisoformat(r.get("at")), tick=False):
                await verify(r)
        else:
            Path(r.get("out")).write_bytes(await (sign if r.verb == "sign" else extend)(r))
    except Exception as refusal:
        return " ".join(f"no {type(refusal).__name__}: {refusal}".split())
    return "ok "


async def serve() -> None:
    logging.disable()
    async with aiohttp.ClientSession() as session:
        for line in sys.stdin:
            print(await answer(Request(line, session)), flush=True)


asyncio.run(serve())
