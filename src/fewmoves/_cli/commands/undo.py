"""The undo command."""

from fewmoves._cli.terminal import Terminal
from fewmoves._files.changelog import undo
from fewmoves._files.formats import label_of, read_bytes
from fewmoves._files.names import counted
from fewmoves._files.staging import STANDARD, check_files, staged


def restore(terminal: Terminal, file: str, changes: str, output: str | None, force: bool) -> None:
    check_files([file, changes], [output], force)
    terminal.progress(f"restoring {label_of(file)}")
    original, rows = undo(read_bytes(file), label_of(file), read_bytes(changes), label_of(changes))
    terminal.end_progress()
    undone = f"the changes to {counted(rows, 'row')}"
    if output is None:
        terminal.say([f"dry run: {undone} can be undone; pass -o FILE to write the original"])
        return
    with staged(force=force) as stage, stage.making(output) as path:
        path.write_bytes(original)
    terminal.say([f"undid {undone}; the result is the original"], aside=output == STANDARD)
