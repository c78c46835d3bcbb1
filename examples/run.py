"""Execute the tutorials with this interpreter. An error in any cell stops the run."""

import argparse
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all of them")
    parser.add_argument("--save", action="store_true", help="store the outputs in the notebooks")
    options = parser.parse_args()
    for path in options.notebooks or sorted(Path(__file__).parent.glob("*.ipynb")):
        notebook, start = nbformat.read(path, as_version=4), time.perf_counter()
        client = NotebookClient(notebook, timeout=600, record_timing=False, store_widget_state=False)
        client.execute()
        print(f"{path.name}: {time.perf_counter() - start:.0f} s", flush=True)
        if options.save:
            nbformat.write(notebook, path)


if __name__ == "__main__":
    main()
