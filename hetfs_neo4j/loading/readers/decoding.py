"""Opens a file as text: unpacks gzip, detects the encoding, and explains what cannot be decoded."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TextIO

from ...errors import HetFSError, warn
from ...support.text import printable, quoted
from ..advice import advice
from ..spec import MIXED
from .code_pages import guess_encoding, is_utf8, non_utf8_words

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GZIP = b"\x1f\x8b"
_NOT_TEXT = (b"PK\x03\x04", _GZIP, b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"PAR1", b"\xd0\xcf\x11\xe0")
_BLOCK = 1 << 16
_UNDECODED = "\udcff"
codecs.register_error("hetfs-mark", lambda error: (_UNDECODED, getattr(error, "end", 0)))
_WESTERN = "hetfs-western"
_SAMPLE_LINES = 50  # an encoding is guessed from this many non-ASCII lines


def _decode_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Handle a decoding error by reading the bytes that are not UTF-8 as cp1252."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WESTERN, _decode_as_cp1252)


@contextmanager
def open_text(file: Path, encoding: str | None = None) -> Iterator[TextIO]:
    """Open a file as text, unpacking it if it is gzipped and leaving its line ends untouched."""
    encoding = encoding_of(file, encoding)
    with _explain_read_errors(file), _open_decoded(file, encoding) as stream:
        try:
            yield stream
        except UnicodeError as error:
            raise _decoding_error(file, encoding) from error


class Detected(NamedTuple):
    """A file's encoding. If it was guessed, this also holds a warning for the user and the bytes that decided."""

    encoding: str
    warning: str = ""
    sample: bytes = b""


def detect(file: Path, stated: str | None = None, within: int | None = None) -> Detected:
    """Detect a file's encoding: by its byte-order mark, else as the user `stated`, else by guessing.

    `within` limits how many bytes of the file a guess may read.
    """
    with _explain_read_errors(file):
        marked = _encoding_from_first_bytes(file)
        if marked == "utf-8-sig" and stated in (None, MIXED):
            detected = Detected(MIXED) if stated else _guess_from_content(file, within)
            return Detected(MIXED, detected.warning) if detected.encoding == MIXED else Detected(marked)
        return Detected(known) if (known := marked or stated) else _guess_from_content(file, within)


def encoding_of(file: Path, stated: str | None = None) -> str:
    """Return the encoding to read a file in, with a warning if it had to be guessed."""
    detected = detect(file, stated)
    if detected.warning:
        warn(detected.warning)
    return detected.encoding


def first_text(file: Path) -> str:
    """Return the beginning of a text file without guessing its encoding, so only ASCII characters are reliable."""
    with (
        _explain_read_errors(file),
        _open_decoded(file, _encoding_from_first_bytes(file) or "latin-1", "replace") as stream,
    ):
        return stream.read(_BLOCK)


def first_bytes(file: Path, number: int) -> bytes:
    """Read the first `number` bytes of a file, without unpacking it."""
    with _explain_read_errors(file), file.open("rb") as stream:
        return stream.read(number)


@contextmanager
def _explain_read_errors(file: Path) -> Iterator[None]:
    """Turn errors from reading or unpacking a file into a `HetFSError` that names the file."""
    try:
        yield
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise HetFSError(f"{quoted(file)} is a damaged or incomplete gzip file. Fetch or pack it again.") from error
    except OSError as error:
        raise HetFSError(f"Cannot read {quoted(file)}: {error.strerror or error}.") from error


def _open_decoded(file: Path, encoding: str, errors: str = "strict") -> TextIO:
    """Open a plain or gzipped file as a text stream in a known encoding."""
    stream = gzip.GzipFile(file) if first_bytes(file, 2) == _GZIP else file.open("rb")
    if encoding == MIXED:
        encoding, errors = "utf-8-sig", _WESTERN
    return io.TextIOWrapper(stream, encoding, errors, newline="")


def _encoding_from_first_bytes(file: Path) -> str | None:
    """Return the encoding shown by a byte-order mark or by UTF-16's zero bytes, or None if there is neither.

    Raises `HetFSError` if the file is an archive or a spreadsheet.
    """
    with _open_decoded(file, "latin-1") as stream:
        head = stream.read(1024).encode("latin-1")
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if head.startswith(_NOT_TEXT):
        raise HetFSError(f"{quoted(file)} is packed or a spreadsheet, not text. Unpack it, or save it as CSV.")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 10, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _non_ascii_lines(file: Path, within: int | None, *, only_invalid: bool = False) -> list[bytes]:
    """Return a file's first lines that are not ASCII, or with `only_invalid` those that are not valid UTF-8.

    `within` limits how many bytes are read.
    """
    lines: list[bytes] = []
    is_ordinary = is_utf8 if only_invalid else bytes.isascii
    with _open_decoded(file, "latin-1") as stream:
        for block in islice(iter(lambda: _read_block(stream), b""), within and within // _BLOCK):
            if not is_ordinary(block):
                lines += [line for line in block.splitlines(True) if not is_ordinary(line)]
            if len(lines) >= _SAMPLE_LINES:
                break
    return lines[:_SAMPLE_LINES]


def _read_block(stream: TextIO) -> bytes:
    """Read about 64 KB of raw bytes from a stream that was opened as Latin-1.

    The block is extended to a line end, or at least to an ASCII byte, so that no multi-byte character is cut in two.
    """
    text = stream.read(_BLOCK) + stream.readline(_BLOCK)
    for _ in range(4096):
        if text[-1:].isascii():
            break
        text += stream.read(1)
    return text.encode("latin-1")


def _guess_from_content(file: Path, within: int | None) -> Detected:
    """Guess a file's encoding from its non-ASCII lines, reading at most about `within` bytes.

    Unless the guess is UTF-8, the result includes a warning for the user.
    """
    lines = _non_ascii_lines(file, within)
    sample = b"".join(lines)
    name = guess_encoding(sample)
    if name == "utf-8" and len(lines) == _SAMPLE_LINES and (lines := _non_ascii_lines(file, within, only_invalid=True)):
        name = MIXED if guess_encoding(sample + lines[0]) == MIXED else name
    if name == "utf-8":
        return Detected(name, "", sample)
    example = next(iter(non_utf8_words(b"".join(lines))), b"")
    word = quoted(example.decode("utf-8", _WESTERN) if name == MIXED else example.decode(name, "replace"))
    fix = advice(f'Set encoding = "{name}" in its table', f"Give --encoding {name}")
    how = (
        "is UTF-8 but for some bytes, which were read as cp1252"
        if name == MIXED
        else f"is not UTF-8, so it was read as {name}"
    )
    return Detected(
        name, f"{printable(file.name)} {how}, which gives text such as {word}. {fix}, or the right one.", sample
    )


def _decoding_error(file: Path, encoding: str) -> HetFSError:
    """Build the error that names the first line of a file that the encoding cannot decode."""
    with _open_decoded(file, encoding, "hetfs-mark") as stream:
        try:
            line = next((number for number, text in enumerate(stream, 1) if _UNDECODED in text), 1)
        except UnicodeError:
            line = 1
    return HetFSError(
        f"{printable(file.name)}, line {line}: this is not {encoding.removesuffix('-sig')} text. " + how_to_decode()
    )


def how_to_decode() -> str:
    """Return the sentence that tells a user how to fix an encoding problem."""
    return f"Save the file as UTF-8, or {advice('set encoding in its table', 'name its encoding with --encoding')}."
