"""What a worker checks before it is given work: that it sees what the driver sees."""

import os
import socket
import uuid
from dataclasses import dataclass

import pyarrow as pa

import distperiod
from distperiod.errors import InputError
from distperiod.io.files.remote import is_passing, is_remote, reach
from distperiod.io.files.sources import Source
from distperiod.survey.errors import is_out_of_room
from distperiod.survey.store.folder import PARTIAL, Folder
from distperiod.survey.store.manifest import DRIVER, code_digest

_REMEDY = "Use a path that every node shares, or an s3:// address for which every node has keys."


@dataclass(frozen=True)
class Admission:
    """Run once in each actor. ``token`` is the one in the driver's lease."""

    folder: Folder
    token: str
    sources: list[Source]
    version: str
    code: str

    def __call__(self) -> None:
        host = socket.gethostname()
        if distperiod.__version__ != self.version:
            raise InputError(
                f"The worker on {host} has distperiod {distperiod.__version__}, and the driver "
                f"has {self.version}. Install the same version, or use `distperiod submit`."
            )
        if code_digest() != self.code:
            raise InputError(
                f"The worker on {host} has other code for the search than the driver, under the "
                "same version number. Install the same copy, or use `distperiod submit`."
            )
        # One file that is missing is left to the reading, which tries it again.
        if not any(map(_is_visible, self.sources)):
            raise InputError(
                f"The worker on {host} cannot see the input {self.sources[0].url}. {_REMEDY}"
            )
        try:
            if (self.folder.read_json(DRIVER) or {}).get("token") != self.token:
                raise FileNotFoundError("the driver's files are not there")
            probe = f"{PARTIAL}/{uuid.uuid4().hex}"
            self.folder.write(probe, b"")
            self.folder.remove(probe)
        except Exception as error:  # Each file system has exceptions of its own.
            if is_passing(error) or is_out_of_room(error):
                raise
            raise InputError(
                f"The worker on {host} cannot see or write the output folder {self.folder}: "
                f"{error}. {_REMEDY}"
            ) from error
        pa.set_cpu_count(1)


def _is_visible(source: Source) -> bool:
    try:
        if is_remote(source.url):
            reach(source.url, lambda system, path: system.info(path))
        else:
            os.lstat(source.url)
    except Exception as error:  # Each file system has exceptions of its own.
        return is_passing(error)
    return True
