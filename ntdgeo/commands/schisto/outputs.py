"""The files of `schisto`."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ntdgeo.engine.projection.bank import Bank
from ntdgeo.errors import InputError
from ntdgeo.io.model_files.banks import write_bank
from ntdgeo.products.field_meanings import field_meanings
from ntdgeo.products.folder import Products
from ntdgeo.runtime.run_log import RunLog


def write_tables(products: Products, tables: Mapping[str, pd.DataFrame]) -> None:
    """A CSV for each table."""
    for name, table in tables.items():
        products.add_table(name, table, field_meanings("schisto")[name])


def store_bank(bank: Bank, path: Path, products: Products | None, log: RunLog) -> None:
    """A bank inside the output folder is published with it."""
    if path in log.inputs:
        raise InputError(f"--bank: writing it would replace the input {path}.")
    if products is not None and path.is_relative_to(products.folder.target):
        path = products.folder.path(path.relative_to(products.folder.target).as_posix())
        if path.exists():
            raise InputError(f"--bank: {path.name} is a file of this run. Choose another name.")
        write_bank(path, bank)
    else:
        write_bank(path, bank, log.listener)
