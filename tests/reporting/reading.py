"""What a reader sees in a table."""

import lxml.html


def html_rows(table):
    return [[cell.text_content() for cell in row] for row in table.xpath("tbody/tr")]


def rows(table):
    return html_rows(lxml.html.fromstring(table.to_html()).xpath("//table")[0])


def row(table, label):
    """The cells after the label, in the one row that has it."""
    (found,) = [cells[1:] for cells in rows(table) if cells[0] == label]
    return found


def headers(table):
    return [f"{column.span} {column.header}".strip() for column in table.columns]


def notes(table):
    return " ".join(table.footnotes)
