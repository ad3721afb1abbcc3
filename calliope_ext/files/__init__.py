"""Every file that the package writes goes through here, so that none of the user's is lost.

A write replaces only a file that we wrote and that is unchanged since, it holds the folder's lock,
and it takes effect whole or not at all. A command that works for long before it writes takes its
folder first with `output_folder`, so that any refusal comes before the work.
"""

from calliope_ext.files.locks import RECORD, WriteError
from calliope_ext.files.record import holds_only_moved_files, our_files
from calliope_ext.files.text import original_text, path_from, write_csv, write_json, write_text
from calliope_ext.files.transaction import (
    adopt,
    atomic_path,
    free_name,
    hand_over,
    move,
    output_folder,
    refuse_foreign,
    remove,
    written_together,
)

__all__ = [
    "RECORD",
    "WriteError",
    "adopt",
    "atomic_path",
    "free_name",
    "hand_over",
    "holds_only_moved_files",
    "move",
    "original_text",
    "our_files",
    "output_folder",
    "path_from",
    "refuse_foreign",
    "remove",
    "write_csv",
    "write_json",
    "write_text",
    "written_together",
]
