"""Writes the HDF5 files and workbooks of test_binary.c into a folder, with the usual libraries."""

import datetime
import decimal
import os
import sys
import warnings
import zipfile

import h5py
import netCDF4
import numpy
import openpyxl
import pandas

X = [1.5, 2.5, 3.5]
Y = [4, 5, 6]


def add_vectors(group, **options):
    group.create_dataset("x", data=X, **options).attrs["units"] = "mm"
    group.create_dataset("y", data=Y, dtype=">i2", **options)


def cut_short(name, copy):
    with open(name, "rb") as whole, open(copy, "wb") as part:
        part.write(whole.read()[:-300])


def plain_hdf5():
    with h5py.File("vectors.h5", "w") as file:
        add_vectors(file.create_group("run/data"), compression="gzip", shuffle=True)
        file["run/operator"] = "A"
    with h5py.File("lzf.h5", "w") as file:
        add_vectors(file, compression="lzf", chunks=(500,), maxshape=(None,))
    with h5py.File("matrix.h5", "w") as file:
        file["m"] = numpy.array([X, Y]).T
        file["m"].attrs.update(columns=["x", "y"], units=["mm", "-"])
    with h5py.File("compound.h5", "w") as file:
        file["t"] = numpy.array(list(zip(X, Y)), dtype=[("x (mm)", "f4"), ("y", "u1")])
    with h5py.File("types.h5", "w") as file:
        file.update(fixed=numpy.array([b"ab ", b""]), flag=[True, False], half=numpy.float16([0.5, 1.5]))
        file.create_dataset("kind", data=[1, 7], dtype=h5py.enum_dtype({"solid": 1, "gas": 7}))
        file.create_dataset("wide", data=["é", "b"], dtype=h5py.string_dtype())
    with h5py.File("several.h5", "w") as file:
        add_vectors(file.create_group("a"))
        add_vectors(file.create_group("b"))
    with h5py.File("loop.h5", "w") as file:
        add_vectors(file)
        file["again"] = file


def faulty_hdf5():
    with h5py.File("lengths.h5", "w") as file:
        file.update(x=X, y=Y[:2])
    with h5py.File("unwritten.h5", "w") as file:
        file["x"] = X
        file.create_dataset("y", shape=(3,))
    with h5py.File("half-written.h5", "w") as file:
        file.create_dataset("y", shape=(4,), chunks=(2,), compression="gzip")[:2] = 1
    with h5py.File("linked.h5", "w") as file:
        file["outside"] = h5py.ExternalLink(os.path.abspath("several.h5"), "/")
        file["soft"] = h5py.SoftLink("/outside/a")
    with h5py.File("external.h5", "w") as file:
        file.create_dataset("x", data=X, external=[(os.path.abspath("raw"), 0, 24)])
    with h5py.File("virtual.h5", "w") as file:
        layout = h5py.VirtualLayout((3,), "f8")
        layout[:] = h5py.VirtualSource(os.path.abspath("several.h5"), "a/x", (3,))
        file.create_virtual_dataset("x", layout)
    cut_short("several.h5", "cut.h5")


def matlab(name, **variables):
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, value in variables.items():
            file[key] = value
            file[key].attrs["MATLAB_class"] = numpy.bytes_("char" if key == "note" else "double")
        if "x" in file:
            file["x"].attrs["units"] = "mm"
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def netcdf():
    with netCDF4.Dataset("netcdf.nc", "w") as file:
        file.createDimension("row", None)
        file.createVariable("x", "f8", "row", zlib=True)[:] = X
        file.createVariable("y", "i4", "row")[:] = Y
        file["x"].units = "mm"
    with netCDF4.Dataset("gaps.nc", "w") as file:
        file.createDimension("t", 3)
        file.createVariable("t", "f8", "t")[:] = [0, 1, 2]
        file["t"].units = "hours since 2024-01-01"
        packed = file.createVariable("packed", "i2", "t")
        packed.scale_factor, packed.add_offset = 0.5, 10.0
        packed[0], packed[2] = 10.5, 11.5


def pandas_store():
    frame = pandas.DataFrame({
        "x (mm)": [1.0, 2, 3], "n": [7, 8, 9], "s": ["a", "é", None], "y": [4.0, 5, 6],
        "b": [True, False, True], "t": pandas.date_range("2024", periods=3, freq="1500ms")})
    labelled = frame[["n", "y", "s"]].assign(s2=["u", "v", "u"])
    with pandas.HDFStore("pandas.h5", "w", complevel=3) as store:
        store.put("fixed", frame)
        store.put("table", frame, format="table", data_columns=["y"])
        store.put("levels", labelled.set_index(["n", "y"]))
        store.put("categories", labelled.astype({"s2": "category"}).set_index("n"), format="table")
        store.put("series", frame.set_index("n").y)
        store.put("objects", frame[["y"]].assign(d=decimal.Decimal(1)))


def workbook(name, *sheets, formats=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, code in formats:
            sheet[cell].number_format = code
    book.save(name)


def by_hand(name, prologue=""):
    """Inline and rich strings, a cached formula and prefixed names, which openpyxl never writes."""
    rows = ['<s:c t="inlineStr"><s:is><s:r><s:t>x </s:t></s:r><s:r><s:t>(mm)</s:t></s:r></s:is></s:c>'
            '<s:c t="str"><s:f>"y"</s:f><s:v>y</s:v></s:c>']
    rows += [f"<s:c><s:v>{x}</s:v></s:c><s:c><s:f>A2+2.5</s:f><s:v>{y}</s:v></s:c>" for x, y in zip(X, Y)]
    cells = "".join(f"<s:row>{row}</s:row>" for row in rows)
    with zipfile.ZipFile("titled.xlsx") as model, zipfile.ZipFile(name, "w") as archive:
        for part in model.namelist():
            sheet = f'{prologue}<s:worksheet xmlns:s="s"><s:sheetData>{cells}</s:sheetData></s:worksheet>'
            archive.writestr(part, sheet if "sheet1" in part else model.read(part))


def workbooks():
    table = [["x (mm)", "y"], *zip(X, Y)]
    workbook("titled.xlsx", ("A", [["Rig B"], [], *([None, *row] for row in table)]))
    workbook("sheets.xlsx", ("Cover", [["Run", 3]]), ("First", table), ("Second run", [["z"], [7], [8], [9]]))
    start = datetime.datetime(2024, 2, 28, 12)
    later = start + datetime.timedelta(1, 0.5)
    workbook("dates.xlsx", ("A", [["t", "share"], [start, 0.25], [later, 0.5]]),
             formats=[("B2", "0%"), ("B3", '0.0 "days"')])
    workbook("typed.xlsx", ("A", [["T", "e", "k"], ["1.002", "0,5", 1.234], [967, "0,25", 2]]))
    workbook("damaged.xlsx", ("A", [*table, [4, "7..5"]]))
    workbook("unsaved.xlsx", ("A", [*table, [4, "=A5*2"]]))
    cut_short("titled.xlsx", "cut.xlsx")
    by_hand("by-hand.xlsx")
    by_hand("entities.xlsx", '<!DOCTYPE a [<!ENTITY b "c">]>')


warnings.simplefilter("ignore")
os.chdir(sys.argv[1])
plain_hdf5()
faulty_hdf5()
matlab("matlab.mat", x=[X], y=numpy.array([Y]).T, note=numpy.uint16([[97], [98], [99]]), gain=[[2.0]])
matlab("matlab-matrix.mat", m=[X, Y])
netcdf()
pandas_store()
workbooks()
