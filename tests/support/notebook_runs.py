"""What an executed notebook shows."""


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def text_of(notebook):
    return "\n".join(output.get("data", {}).get("text/plain", "") for output in outputs(notebook))


def pictures(cell):
    return sum("image/png" in output.get("data", {}) for output in cell.get("outputs", []))
