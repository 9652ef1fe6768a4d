"""A signed repository in a folder, from which DuckDB 2 loads the extension without a flag."""

import hashlib
from pathlib import Path

from hirmdb.base.errors import require
from hirmdb.base.quoting import literal
from hirmdb.extension import package

_PIECE = 1 << 20


def write(folder: Path, contents: bytes, duckdb_version: str) -> str:
    """Gives the SQL that installs it. The key signs this one file, and is then thrown away."""
    require("cryptography", "extension", "A signed repository")
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import padding, rsa

    key = rsa.generate_private_key(public_exponent=65537, key_size=8 * package.SIGNATURE_SIZE)
    pieces = (contents[start : start + _PIECE] for start in range(0, len(contents), _PIECE))
    digests = b"".join(hashlib.sha256(piece).digest() for piece in pieces)
    signature = key.sign(digests, padding.PKCS1v15(), hashes.SHA256())
    place = folder / f"v{duckdb_version.removeprefix('v')}" / package.platform()
    package.write(place, contents, signature)
    public = key.public_key().public_bytes(
        serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
    )
    prefix = literal(str(folder.absolute()))
    return (
        "SET allow_extension_repositories = 'allowed';\n"
        f"CREATE OR REPLACE EXTENSION REPOSITORY hirm WITH PREFIX {prefix}\n"
        f"USING PUBLIC KEY {literal(public.decode().strip())};\n"
        "FORCE INSTALL hirmdb FROM hirm;"
    )
