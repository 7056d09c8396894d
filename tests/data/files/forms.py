"""The ways in which people save a panel. Each takes the clean frame and a folder, and returns data for ``fit``."""

import gzip
import lzma
import zipfile
from dataclasses import dataclass

import numpy as np
import pandas as pd
import polars
import pyreadr
import pyreadstat

import momentfinder as mf


@dataclass(frozen=True)
class Clean:
    """A clean panel, whose times are consecutive whole numbers and whose outcomes are 0 and 1."""

    frame: pd.DataFrame
    unit: str
    time: str
    outcomes: tuple[str, ...]

    def coded(self, zero, one):
        return self.frame.assign(**{name: self.frame[name].map({0: zero, 1: one}) for name in self.outcomes})

    def timed(self, write):
        period = self.frame[self.time] - self.frame[self.time].min()
        return self.frame.assign(**{self.time: period.map(write)})

    def named(self):
        return self.frame.assign(**{self.unit: self.frame[self.unit].map("Zoë, no. {}".format)})

    def wide(self):
        table = self.frame.pivot(index=self.unit, columns=self.time)
        return table.set_axis([f"{name}_{time}" for name, time in table.columns], axis=1).reset_index()


def saved(name, write):
    def form(clean, folder):
        write(clean, folder / name)
        return folder / name

    return form


def csv(make=lambda clean: clean.frame, name="d.csv", **options):
    return saved(name, lambda clean, path: make(clean).to_csv(path, **{"index": False, **options}))


def edited(edit, **options):
    return saved("d.csv", lambda clean, path: path.write_bytes(edit(clean.named().to_csv(index=False, **options))))


def month(k):
    return pd.Period("1999-11", "M") + k


def quarter(k):
    return pd.Period("1999Q3", "Q") + k


def _labelled_stata(clean, path):
    labels = {name: {1: "Yes", 2: "No"} for name in clean.outcomes}
    clean.coded(2, 1).to_stata(path, write_index=False, value_labels=labels, version=118)


def _monthly_stata(clean, path):
    frame = clean.timed(lambda k: month(k).to_timestamp())
    frame.to_stata(path, write_index=False, convert_dates={clean.time: "tm"})


def _labelled_spss(clean, path):
    labels = {name: {1: "not employed", 5: "employed"} for name in clean.outcomes}
    pyreadstat.write_sav(clean.coded(1, 5), str(path), variable_value_labels=labels)


def _workbook(clean, path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["The data is on the next sheet."]}).to_excel(book, sheet_name="About", index=False)
        clean.coded("No", "Yes").to_excel(book, sheet_name="Panel", index=False, startrow=3, startcol=1)
        book.sheets["Panel"]["A1"] = "Household panel"


def _zipped(clean, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("panel.csv", clean.frame.to_csv(index=False))


def _packed_stata(clean, path):
    clean.frame.to_stata(path.with_suffix(""), write_index=False)
    path.write_bytes(gzip.compress(path.with_suffix("").read_bytes()))


def _from_wide(clean, folder):
    clean.wide().to_csv(folder / "d.csv", index=False)
    return mf.from_wide(folder / "d.csv", list(clean.frame.columns.drop([clean.unit, clean.time])), time=clean.time)


def _empty_rows(text):
    lines = text.splitlines()
    bare = "," * lines[0].count(",")
    return "\n".join([*lines[:5], "", bare, "  ", *lines[5:], bare, "", "Source: our survey"]).encode()


FORMS = {
    "csv": csv(),
    "tsv": csv(name="d.tsv", sep="\t"),
    "spaces": csv(name="d.txt", sep=" "),
    "gzip": csv(name="d.csv.gz"),
    "gzip tsv": csv(name="d.TSV.GZ", sep="\t", compression="gzip"),
    "bzip2": csv(name="d.csv.bz2", compression={"method": "bz2", "compresslevel": 1}),
    "xz": edited(lambda text: lzma.compress(text.encode())),
    "zip": saved("d.zip", _zipped),
    "pandas index": csv(index=True),
    "bom": edited(lambda text: text.encode("utf-8-sig")),
    "utf-16": edited(lambda text: text.encode("utf-16"), sep="\t", lineterminator="\r\n"),
    "utf-16 without a mark": edited(lambda text: text.encode("utf-16-be")),
    "cp1252": edited(lambda text: text.encode("cp1252")),
    "one stray byte": edited(lambda text: text.encode().replace("ë".encode(), b"\xeb", 1)),
    "one decomposed accent": edited(lambda text: text.replace("ë", "e\N{COMBINING DIAERESIS}", 1).encode()),
    "old mac lines": edited(str.encode, lineterminator="\r"),
    "decimal commas": edited(str.encode, sep=";", decimal=","),
    "quoted decimal commas": edited(str.encode, decimal=","),
    "title": edited(lambda text: f"Panel, release 2\nExported:,2020\n\n{text}".encode()),
    "title with semicolons": edited(lambda text: f"Panel, 1, 2;;;\n;;;\n{text}".encode(), sep=";", decimal=","),
    "empty rows and a footer": edited(_empty_rows),
    "names": csv(lambda clean: clean.frame.rename(columns=lambda name: f" {name.upper().replace('_', ' ')} ")),
    "shuffled": csv(lambda clean: clean.named().sample(frac=1, random_state=0)),
    "long ids": edited(lambda text: text.replace('"', "").replace("Zoë, no. ", "9" * 12 + "0" * 5).encode() + b",\n"),
    "yes and no": csv(lambda clean: clean.coded("no ", "Yes")),
    "true and false": csv(lambda clean: clean.coded(False, True)),
    "every second year": csv(lambda clean: clean.timed(lambda k: 1990 + 2 * k)),
    "dates": csv(lambda clean: clean.timed(lambda k: f"{1990 + k}-12-31")),
    "day first": csv(lambda clean: clean.timed(lambda k: f"15/03/{1990 + k}")),
    "months": csv(lambda clean: clean.timed(month)),
    "quarters": csv(lambda clean: clean.timed(quarter)),
    "year-month codes": csv(lambda clean: clean.timed(lambda k: month(k).strftime("%Y%m"))),
    "stata": saved("d.dta", lambda clean, path: clean.frame.to_stata(path, write_index=False)),
    "stata labels": saved("d.dta", _labelled_stata),
    "stata months": saved("d.dta", _monthly_stata),
    "gzip stata": saved("d.dta.gz", _packed_stata),
    "parquet": saved("d.parquet", lambda clean, path: clean.frame.set_index([clean.unit, clean.time]).to_parquet(path)),
    "excel": saved("d.xlsx", lambda clean, path: clean.frame.to_excel(path, index=False)),
    "workbook": saved("d.xlsx", _workbook),
    "spss": saved("d.sav", _labelled_spss),
    "rds": saved("d.rds", lambda clean, path: pyreadr.write_rds(str(path), clean.frame, compress="gzip")),
    "rdata": saved("d.RData", lambda clean, path: pyreadr.write_rdata(str(path), clean.coded("no", "yes"))),
    "multiindex": lambda clean, _: clean.frame.set_index([clean.unit, clean.time]),
    "nullable": lambda clean, _: clean.coded(False, True).convert_dtypes(),
    "arrow": lambda clean, _: clean.named().convert_dtypes(dtype_backend="pyarrow"),
    "categories": lambda clean, _: clean.coded("no", "yes").astype(
        dict.fromkeys([clean.unit, clean.time, *clean.outcomes], "category")
    ),
    "periods": lambda clean, _: clean.timed(quarter),
    "all text": lambda clean, _: clean.frame.map(lambda value: "." if np.isnan(value) else repr(value)),
    "polars": lambda clean, _: polars.from_pandas(clean.named()),
    "lazy polars": lambda clean, _: polars.from_pandas(clean.timed(lambda k: month(k).to_timestamp().date())).lazy(),
    "wide": _from_wide,
}
