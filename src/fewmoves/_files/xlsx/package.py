"""Copy a workbook's archive with one sheet edited and every other part as it was."""

import datetime
import io
import posixpath
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from fewmoves._errors import InputError, warn
from fewmoves._files.xlsx.sheet import SheetEditor, SheetEdits

_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_UNCOMPUTED = re.compile(rb"</(?:\w+:)?f>(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</")
_BY_POSITION = re.compile(
    rb"<(?:\w+:)?(?:mergeCell|hyperlink|conditionalFormatting|dataValidation|tablePart|autoFilter"
    rb"|drawing|legacyDrawing|definedName|pivotCache)[\s>/]"
)
_CHAIN_ENTRY = re.compile(rb"<[^<>]*calcChain\.xml[^<>]*/>")
_CALCULATION = re.compile(rb"(<(?:\w+:)?calcPr\b)(?![^>]*fullCalcOnLoad)")


class Package:
    def __init__(self, raw: bytes, label: str) -> None:
        self._archive, self._label = zipfile.ZipFile(io.BytesIO(raw)), label
        links = self._links("")
        self._book = next(part for kind, part in links.values() if kind == "officeDocument")

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and name of each part that `part` refers to, by id."""
        folder, name = posixpath.split(part)
        root = ElementTree.fromstring(
            self._archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))
        )
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in root
        }

    def _sheet_part(self, title: str) -> str:
        book = ElementTree.fromstring(self._archive.read(self._book))
        sheet = next(item for item in book.iterfind(".//{*}sheet") if item.get("name") == title)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        return self._links(self._book)[link][1]

    def warn_of_uncomputed(self, title: str) -> None:
        xml = self._archive.read(self._sheet_part(title))
        empty = sum(
            b't="str"' not in xml[xml.rfind(b"<c ", 0, found.start()) : found.start()]
            for found in _UNCOMPUTED.finditer(xml)
        )
        if empty:
            warn(
                f"{self._label} has formulas that were never computed ({empty:,} on this sheet), "
                "which are read as missing; open and save it in a spreadsheet program"
            )

    def write(self, title: str, edits: SheetEdits, path: Path) -> None:
        parts = {member.filename: self._archive.read(member) for member in self._archive.infolist()}
        name, book = self._sheet_part(title), parts[self._book]
        sheets = [part for kind, part in self._links(self._book).values() if kind == "worksheet"]
        has_formulas = any(_FORMULA.search(parts.get(part, b"")) for part in sheets)
        movable = not (
            has_formulas
            or any("/charts/" in part for part in parts)
            or _BY_POSITION.search(parts[name])
            or _BY_POSITION.search(book)
        )
        if not movable and (edits.removed or edits.added):
            effect = "removed rows are left empty" if edits.removed else "they omit the new rows"
            warn(
                f"formulas, charts or ranges in {self._label} refer to rows by number, so {effect}"
            )
        from_1904 = re.search(rb"date1904=.(1|true)", book)
        epoch = datetime.datetime(1904, 1, 1) if from_1904 else datetime.datetime(1899, 12, 30)
        if b"\0" in parts[name][:100] or re.search(rb"<!(--|\[CDATA)", parts[name]):
            raise InputError(
                f"{self._label} stores its sheet in an unusual form that cannot be edited safely; "
                "open and save it in a spreadsheet program"
            )
        editor = SheetEditor(edits, self._label, epoch, movable)
        parts[name] = editor.edit(parts[name].decode()).encode()
        if has_formulas:
            self._ask_to_recompute(parts)
        with zipfile.ZipFile(path, "w") as copy:
            for member in self._archive.infolist():
                if member.filename in parts:
                    entry = zipfile.ZipInfo(member.filename, member.date_time)
                    copy.writestr(entry, parts[member.filename], zipfile.ZIP_DEFLATED)

    def _ask_to_recompute(self, parts: dict[str, bytes]) -> None:
        """Stored results are stale now, and the chain may list a formula that was replaced."""
        parts[self._book] = _CALCULATION.sub(rb'\1 fullCalcOnLoad="1"', parts[self._book])
        for name in list(parts):
            if name.endswith("/calcChain.xml"):
                del parts[name]
            elif name.endswith((".rels", "[Content_Types].xml")):
                parts[name] = _CHAIN_ENTRY.sub(b"", parts[name])
