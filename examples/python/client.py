"""Signs a file in two steps, extends it, archives it and verifies it, through `longsig serve`.

Usage: python client.py SERVICE_URL KEY.p12 FILE OUTPUT
LONGSIG_KEY_PASSWORD opens the key, and LONGSIG_TOKEN is the access token, if the service needs one.
It needs the packages requests and cryptography.
"""

import base64
import os
import sys
from pathlib import Path
from typing import Any

import requests
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.serialization import pkcs12


def post(url: str, files: dict[str, tuple[str, bytes]], **fields: str) -> requests.Response:
    headers = {"Authorization": "Bearer " + os.environ.get("LONGSIG_TOKEN", "none")}
    response = requests.post(url, files=files, data=fields, headers=headers, timeout=330)
    if not response.ok:
        problem = response.json()
        sys.exit(f"{problem['code']}: {problem['detail']}")
    return response


def main(service: str, key_path: str, path: str, output: str) -> None:
    password = os.environ["LONGSIG_KEY_PASSWORD"].encode()
    key, certificate, issuers = pkcs12.load_key_and_certificates(Path(key_path).read_bytes(), password)
    if not isinstance(key, rsa.RSAPrivateKey) or certificate is None:
        sys.exit("this example signs with an RSA key, as an HPKI card does")
    chain = b"".join(c.public_bytes(serialization.Encoding.PEM) for c in [certificate, *issuers])
    name = Path(path).name
    document = (name, Path(path).read_bytes())

    # The key never leaves this program: the service says what to sign, and assembles the signature.
    prepared = post(f"{service}/v1/sign/prepare", {"file": document, "certificate": ("chain.pem", chain)}, hash="sha256", level="T").json()
    value = key.sign(base64.b64decode(prepared["data"]), padding.PKCS1v15(), hashes.SHA256())
    state = ("state", prepared["state"].encode())
    signed = post(f"{service}/v1/sign/finish", {"file": document, "state": state}, signatureValue=base64.b64encode(value).decode()).content

    extended = post(f"{service}/v1/extend", {"file": (name, signed)}, level="LTA").content
    Path(output).write_bytes(extended)

    entry = post(f"{service}/v1/archive/documents", {"file": (name, extended)}, meta="client=python").json()
    print("archived as", entry["id"])

    # Status 200 only says that there is a verdict.
    report: dict[str, Any] = post(f"{service}/v1/verify", {"file": (name, extended)}).json()
    print(report["indication"])
    if report["indication"] != "TOTAL_PASSED":
        sys.exit(1)


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    main(*sys.argv[1:])
