"""Files that appear whole or not at all."""

import os
import shutil
import uuid
from pathlib import Path

from gsp.files._cells import FilePath


def write_whole(path: FilePath, data: bytes) -> None:
    """Write beside the target, then rename over it."""
    if (descriptor := _descriptor(path)) is not None:
        with open(descriptor, "wb", closefd=False) as stream:  # keeps the shell's `>>`
            stream.write(data)
        return
    if Path(path).exists() and not Path(path).is_file():
        Path(path).write_bytes(data)  # a pipe or a device must not be replaced
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def _descriptor(path: FilePath) -> int | None:
    """The number of our open stream that `path` stands for, as /dev/stdout does for 1."""
    streams, link, seen = Path("/dev/fd").resolve(), Path(path).absolute(), set()
    while link not in seen:
        seen.add(link)
        if link.name.isdigit() and link.parent.resolve() == streams and link.exists():
            return int(link.name)
        if link.is_symlink():
            link = link.parent.resolve() / link.readlink()
    return None
