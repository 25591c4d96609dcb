"""One sheet of a workbook as a grid of text, with what its merged cells mean."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from tjlc.io.formats.cells import Kind, classify, has_decimal_comma, spell


def stored_cells(sheet: Any) -> Iterable[Any]:
    """Return only the cells that the file holds.

    openpyxl's public ways to go through a sheet make a cell for every place up to the last one that has a style.
    """
    return list(sheet._cells.values())


class Sheet(Sequence[list[str]]):
    """The rows of text, up to the last row and column that hold a value. A formula that was never calculated is text.

    `values` and `formulas` are openpyxl's two views of the sheet.
    """

    def __init__(self, values: Any, formulas: Any) -> None:
        found = {}
        for cell in stored_cells(values):
            uncalculated = cell.value is None and cell.data_type == "n"
            if (value := formulas.cell(cell.row, cell.column).value if uncalculated else cell.value) is not None:
                found[cell.row - 1, cell.column - 1] = value
        # True numbers are spelt like any that the sheet holds as text.
        decimal = "," if any(isinstance(value, str) and has_decimal_comma(value) for value in found.values()) else "."
        self._rows: dict[int, dict[int, str]] = defaultdict(dict)
        for (line, place), value in found.items():
            text = spell(value, decimal) if isinstance(value, float) else str(value).removesuffix(" 00:00:00")
            if text.strip():
                self._rows[line][place] = text
        self._height = max(self._rows, default=-1) + 1
        self.width = max((max(row) for row in self._rows.values()), default=-1) + 1
        self.merged = sorted(values.merged_cells.ranges, key=lambda area: (area.min_row, area.min_col))
        self.titles = {area.min_row - 1 for area in self.merged if self._is_title(area)}
        """The lines that hold only one text, merged across the table, such as the title of a section."""
        self.headings = self._merged_headings()
        """The first lines, if all their numbers are merged across columns, as years above groups of columns are."""
        self.labels = self._repeat_merged_labels()
        """The merged areas whose value stands in each of their rows."""

    def __len__(self) -> int:
        return self._height

    def __getitem__(self, line: Any) -> Any:
        if line >= self._height:
            raise IndexError(line)
        row = [""] * self.width
        for place, text in self._rows.get(line, {}).items():
            row[place] = text
        return row

    def has_table(self) -> bool:
        """Return whether more than one row holds a number."""
        return sum(any(map(_is_number, row.values())) for row in self._rows.values()) > 1

    def _is_title(self, area: Any) -> bool:
        row = self._rows.get(area.min_row - 1, {})
        is_across = area.min_col < self.width <= area.max_col
        return is_across and list(row) == [area.min_col - 1] and classify(row[area.min_col - 1]) is Kind.TEXT

    def _merged_headings(self) -> list[int]:
        across = {(area.min_row - 1, area.min_col - 1) for area in self.merged if area.max_col > area.min_col}
        headings = []
        for line in sorted(self._rows):
            numbers = {(line, place) for place, text in self._rows[line].items() if _is_number(text)}
            # Below a header, a single merged number is more likely a reading.
            if not numbers <= across or (len(numbers) == 1 and line > min(self._rows)):
                break
            headings.append(line)
        return headings

    def _repeat_merged_labels(self) -> list[Any]:
        """Repeat a label that is merged down several rows. A number is a label if most of its column is so merged."""
        tall = [area for area in self.merged if area.max_row > area.min_row]
        numbers = Counter(place for row in self._rows.values() for place, text in row.items() if _is_number(text))
        texts = [self._rows.get(area.min_row - 1, {}).get(area.min_col - 1, "") for area in tall]
        merged = Counter(area.min_col - 1 for area, text in zip(tall, texts, strict=True) if _is_number(text))
        labels = []
        for area, text in zip(tall, texts, strict=True):
            place = area.min_col - 1
            is_label = classify(text) is Kind.TEXT or (_is_number(text) and 2 * merged[place] > numbers[place])
            # A title or a footnote that is merged over several rows has nothing beside it.
            beside = [line for line in range(area.min_row, min(area.max_row, self._height)) if line in self._rows]
            if is_label:
                labels.append(area)
                for line in beside:
                    self._rows[line][place] = text
        return labels


def _is_number(text: str) -> bool:
    return classify(text) is Kind.NUMBER
