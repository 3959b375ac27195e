"""Signs a file in two steps, extends it, archives it and verifies it, through `longsig serve`.

Usage: python client.py SERVICE_URL KEY.p12 FILE OUTPUT
LONGSIG_KEY_PASSWORD opens the key, and LONGSIG_TOKEN is the access token, if the service needs one.
It needs the package cryptography.
"""

import base64
import json
import os
import sys
import uuid
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import Request, urlopen

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.serialization import pkcs12


def post(url: str, files: dict[str, tuple[str, bytes]], **fields: str) -> bytes:
    boundary = uuid.uuid4().hex
    parts = [(f'name="{field}"', value.encode()) for field, value in fields.items()]
    parts += [(f"name=\"{field}\"; filename*=utf-8''{quote(name)}", body) for field, (name, body) in files.items()]
    form = b"".join(f"--{boundary}\r\nContent-Disposition: form-data; {head}\r\n\r\n".encode() + body + b"\r\n" for head, body in parts)
    request = Request(url, form + f"--{boundary}--\r\n".encode())
    request.add_header("Content-Type", f"multipart/form-data; boundary={boundary}")
    request.add_header("Authorization", "Bearer " + os.environ.get("LONGSIG_TOKEN", "none"))
    try:
        with urlopen(request, timeout=330) as response:
            return bytes(response.read())
    except HTTPError as error:
        problem = json.load(error)
        sys.exit(f"{problem['code']}: {problem['detail']}")


def main(service: str, key_path: str, path: str, output: str) -> None:
    password = os.environ["LONGSIG_KEY_PASSWORD"].encode()
    key, certificate, issuers = pkcs12.load_key_and_certificates(Path(key_path).read_bytes(), password)
    if not isinstance(key, rsa.RSAPrivateKey) or certificate is None:
        sys.exit("this example signs with an RSA key, as an HPKI card does")
    chain = b"".join(c.public_bytes(serialization.Encoding.PEM) for c in [certificate, *issuers])
    name = Path(path).name
    document = (name, Path(path).read_bytes())

    # The key never leaves this program: the service says what to sign, and assembles the signature.
    files = {"file": document, "certificate": ("chain.pem", chain)}
    prepared = json.loads(post(f"{service}/v1/sign/prepare", files, hash="sha256", level="T"))
    value = key.sign(base64.b64decode(prepared["data"]), padding.PKCS1v15(), hashes.SHA256())
    state = ("state", prepared["state"].encode())
    signed = post(f"{service}/v1/sign/finish", {"file": document, "state": state}, signatureValue=base64.b64encode(value).decode())

    extended = post(f"{service}/v1/extend", {"file": (name, signed)}, level="LTA")
    Path(output).write_bytes(extended)

    entry = json.loads(post(f"{service}/v1/archive/documents", {"file": (name, extended)}, meta="client=python"))
    print("archived as", entry["id"])

    # Status 200 only says that there is a verdict.
    report = json.loads(post(f"{service}/v1/verify", {"file": (name, extended)}))
    print(report["indication"])
    if report["indication"] != "TOTAL_PASSED":
        sys.exit(1)


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    main(*sys.argv[1:])
