"""signxml as a peer, speaking the protocol that process_test.go describes."""

import sys
from pathlib import Path

from lxml import etree
from signxml.algorithms import SignatureMethod
from signxml.signer import XMLSigner
from signxml.verifier import SignatureConfiguration, XMLVerifier
from signxml.xades.xades import XAdESSignatureConfiguration, XAdESSigner, XAdESVerifier


def sign(fields: dict[str, str]) -> None:
    key = Path(fields["key"])
    kind = XMLSigner if fields["form"] == "xmldsig" else XAdESSigner
    signed = kind(signature_algorithm=SignatureMethod.RSA_SHA256).sign(
        etree.parse(fields["in"]).getroot(), key=key.with_suffix(".key").read_bytes(), cert=key.with_suffix(".pem").read_text()
    )
    Path(fields["out"]).write_bytes(etree.tostring(signed))


def verify(fields: dict[str, str]) -> None:
    data = Path(fields["in"]).read_bytes()
    if fields["form"] == "xmldsig":
        XMLVerifier().verify(data, ca_pem_file=fields["trust"], expect_config=SignatureConfiguration(expect_references=True))
    else:
        XAdESVerifier().verify(data, ca_pem_file=fields["trust"], expect_config=XAdESSignatureConfiguration(expect_references=True))


def main() -> None:
    for line in sys.stdin:
        verb, *pairs = line.rstrip("\n").split("\t")
        try:
            {"sign": sign, "verify": verify}[verb](dict(pair.split("=", 1) for pair in pairs))
            print("ok ", flush=True)
        except Exception as error:
            print("no", type(error).__name__, *str(error).split(), flush=True)


if __name__ == "__main__":
    main()
