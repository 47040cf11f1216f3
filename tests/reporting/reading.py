"""What a reader sees in a table or a report."""

import lxml.html

import glmlite as gl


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


def sections(report):
    """Each section's text, on one line."""
    found = {}
    for item in report:
        if hasattr(item, "level"):
            name = item.text
            found[name] = ""
        else:
            found[name] += " ".join(str(gl.Report([item])).split()) + " "
    return found
