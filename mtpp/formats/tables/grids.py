"""A table with names along its top and down its side."""

from collections.abc import Callable, Container, Sequence

from mtpp.formats.tables.amounts import are_words, is_number
from mtpp.formats.tables.cells import Row, text
from mtpp.formats.tables.reading import Reading, Use, counts_rows
from mtpp.formats.tables.schema import Column, Schema, is_known_heading
from mtpp.formats.tables.sheets import HEAD_ROWS, LISTING_WIDTH, Sheet, check_grid_size, is_comment


def grid_header(sheet: Sheet) -> tuple[Row, int]:
    """Return the first of the widest top rows, and the first column that is not an empty margin."""
    filled = (row.filled() for row in sheet.rows[-HEAD_ROWS:])
    margin = min((columns[0] for columns in filled if len(columns) > 1), default=0)
    top = sheet.rows[:HEAD_ROWS]
    return max(top, key=lambda row: sum(column > margin for column in row.filled())), margin


def check_shape(top: list[list[str]], count_rows: Callable[[], int]) -> None:
    """Refuse a grid with too many markets or products by its first rows, before the others are read."""
    header = max(top, key=lambda row: sum(map(bool, row)), default=[])
    is_list = any(sum(map(is_known_heading, row[:LISTING_WIDTH])) > 1 for row in top)
    # A list may lack its header.
    may_be_an_offer = len(header) <= 3 and any(cell[:1].isdigit() for cell in header[-1:])
    if header and not (is_list or may_be_an_offer):
        check_grid_size(count_rows() - top.index(header) - 1, sum(map(bool, header[1:])))


class Grid:
    """`side` is the column of names, and `columns` are the others that have a heading."""

    def __init__(
        self, sheet: Sheet, schema: Schema, reading: Reading, corners: Sequence[Column], known: Container[str]
    ) -> None:
        """The column of names has one of the headings `corners`, holds `known` names, or comes first."""
        self.sheet, self.reading = sheet, reading
        self.header, margin = grid_header(sheet)
        self.rows = [row for row in sheet.below(self.header) if self._is_data(row, known)]
        self.side = self._side(margin, corners, known)
        headings = list(self.header.cells)
        named = [at for at, cell in enumerate(headings) if at != self.side and cell != ""]
        if not named or not self.rows:
            problem = "There is only one column. Separate cells by comma, semicolon or tab."
            raise sheet.error(self.header, "There is nothing below the header." if named else problem)
        self.columns = [at for at in named if not reading.ignores(headings[at])]
        self._check_rows(named)
        self.roles = {self.side: "names"}
        reading.use(Use(schema, sheet, "grid", self.header, self.rows, self.roles))

    def holds_numbers(self, column: int) -> bool:
        return any(is_number(row.cell(column)) for row in self.rows)

    def _is_data(self, row: Row, known: Container[str]) -> bool:
        first = row.cells[0]
        if is_comment(row) and first not in known:
            self.reading.leave_row(self.sheet, row, "It is a comment.", quietly=True)
        elif self.reading.ignores(first, row.cell(1) if first == "" else ""):
            self.reading.leave_row(self.sheet, row, "It is named in the ignore option.", quietly=True)
        elif first == self.header.cells[0] != "" and list(row.cells) == list(self.header.cells):
            self.reading.leave_row(self.sheet, row, "It repeats the header.")
        else:
            return True
        return False

    def _side(self, margin: int, corners: Sequence[Column], known: Container[str]) -> int:
        def holds_words(column: int) -> bool:
            return are_words(row.cell(column) for row in self.rows)

        headings = [self.header.cell(column) for column in range(min(len(self.header.cells), HEAD_ROWS))]
        unnamed_index = self.header.cell(margin) == "" and all(
            is_number(row.cell(margin)) for row in self.rows
        )
        if unnamed_index and holds_words(margin + 1):
            return margin + 1
        if unnamed_index and counts_rows(self.rows, margin):
            title = self.header.cell(margin + 1)
            if text(title) not in known and any(corner.matches(title) for corner in corners):
                return margin + 1
        ranks = [(corner.rank(cell), at) for corner in corners for at, cell in enumerate(headings)]
        titled = [at for _, at in sorted(pair for pair in ranks if pair[0] is not None) if holds_words(at)]
        for column in (*titled, margin):
            if any(text(row.cell(column)) in known for row in self.rows):
                return column
        return titled[0] if titled else margin

    def _check_rows(self, named: list[int]) -> None:
        check_grid_size(len(self.rows) - HEAD_ROWS, len(named) - HEAD_ROWS)
        headed = {self.side, *named}
        widest = max(len(row.cells) for row in self.rows)
        unheaded = [at for at in range(self.side, widest) if at not in headed]
        for row in self.rows:
            cut_off = self.sheet.ends_mid_line and row is self.sheet.rows[-1]
            if self.sheet.delimiter and len(row.cells) <= named[-1] and (cut_off or len(row.filled()) > 1):
                raise self.sheet.width_error(self.header, row)
            for at in unheaded:
                if is_number(cell := row.cell(at)):
                    raise self.sheet.error(
                        row, f"{text(cell)!r:.40} stands in a column that has no heading.", at
                    )
