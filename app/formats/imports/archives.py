"""Zip and gzip, unpacked within a size limit."""

import gzip
import io
import zipfile
import zlib

from app.formats.errors import FormatError, TooLarge, quoted
from app.formats.imports.cells import MAX_FILES, MAX_UNPACKED_BYTES

_TOO_LARGE = f"the file unpacks to more than {MAX_UNPACKED_BYTES // 1_000_000} MB"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def gunzip(data: bytes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            content = stream.read(MAX_UNPACKED_BYTES + 1)
    except _DAMAGE as error:
        raise FormatError(f"the gzip file is damaged: {error}") from None
    if len(content) > MAX_UNPACKED_BYTES:
        raise TooLarge(_TOO_LARGE)
    return content


def unzip(data: bytes) -> dict[str, bytes]:
    """The files of an archive by name, less the hidden ones that macOS adds."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if not _is_clutter(member)]
            if len(members) > MAX_FILES:
                raise TooLarge(f"the archive holds more than {MAX_FILES:,} files")
            if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
                raise TooLarge(_TOO_LARGE)
            return {member.filename: _read(archive, member) for member in members}
    except (*_DAMAGE, OverflowError) as error:
        raise FormatError(f"the archive or workbook is damaged or encrypted: {error}") from None


def _is_clutter(member: zipfile.ZipInfo) -> bool:
    name = member.filename
    return name.endswith(("/", ".DS_Store")) or name.startswith("__MACOSX/")


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # zipfile bounds its output only for these methods, and only when given a size.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise FormatError(f"{quoted(member.filename)} is not packed with deflate; unpack it first")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)
