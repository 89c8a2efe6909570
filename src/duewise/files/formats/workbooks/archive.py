"""The parts of a zipped workbook."""

import io
import posixpath
from zipfile import ZipFile

from duewise.files.formats.workbooks.scan import local_names, parse, xml_parser
from duewise.files.limits import MAX_UNPACKED_BYTES, require_within
from duewise.model.errors import InputError


class Archive:
    """An xlsx, xlsb or ods file whose unpacked size is within the limit."""

    def __init__(self, data: bytes, name: str) -> None:
        self._zip = ZipFile(io.BytesIO(data))
        unpacked = sum(member.file_size for member in self._zip.infolist())
        require_within(name, unpacked, MAX_UNPACKED_BYTES, "bytes when unpacked")
        if self._zip.testzip() is not None:  # also catches a part that is larger than it claims
            raise InputError(f"{name} is a damaged workbook. Open it and save it again.")
        self._parts = {part.lower().replace("\\", "/"): part for part in self._zip.namelist()}

    def has(self, part: str) -> bool:
        return part.lower() in self._parts

    def read(self, part: str) -> bytes:
        return self._zip.read(self._parts[part.lower()])

    def elements(self, part: str) -> list[tuple[str, dict[str, str]]]:
        """The tags and attributes of a small XML part, without prefixes."""
        parser, local, found = xml_parser(), local_names(), []
        parser.StartElementHandler = lambda tag, attributes: found.append(
            (local(tag), {local(key): value for key, value in attributes.items()})
        )
        parse(parser, self.read(part))
        return found

    def linked(self, part: str, link: str) -> bytes:
        """The part that `part` refers to by the id `link`."""
        folder, name = posixpath.split(part)
        target = next(
            item["Target"] for _, item in self.elements(f"{folder}/_rels/{name}.rels") if item.get("Id") == link
        )
        path = target if target.startswith(f"{folder}/") else posixpath.join(folder, target)
        return self.read(posixpath.normpath(path).lstrip("/"))
