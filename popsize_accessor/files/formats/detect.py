"""Tell the format of a file by its content, and open it."""

from __future__ import annotations

import lzma
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import pyarrow as pa

from popsize_accessor.errors import DataError, PopsizeError
from popsize_accessor.files.tables import RawTable, ReadOptions

#: How the files of each module begin. Anything else is text.
_SIGNATURES = {
    "excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1\x15",
    "stata": rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01",
    "spss_sas": rb"\$FL[23]@|\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
}
_DAMAGE = (
    EOFError,
    NotImplementedError,
    ValueError,
    lzma.LZMAError,
    pa.ArrowException,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
)


def open_file(path: Path, name: str, options: ReadOptions) -> list[RawTable]:
    """Open the tables in a file: one, or one for each chosen sheet."""
    with naming_faults(name):
        with path.open("rb") as file:
            start = file.read(64)
        kind = next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, start)), "csv")
        return import_module(f"{__package__}.{kind}").open_tables(path, name, options)


@contextmanager
def naming_faults(name: str) -> Iterator[None]:
    """Turn the errors of the readers into ones that name the file."""
    try:
        yield
    except PopsizeError:
        raise
    except OSError as error:
        raise DataError(f"{name} cannot be read: {error.strerror or error}.") from None
    except _DAMAGE as error:
        raise DataError(f"{name} is damaged or incomplete: {error}") from None
