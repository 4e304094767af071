"""Writes to standard output a small file that claims, or unpacks to, more than the limits allow."""

import io
import sys
import zipfile

RELATION = '<Relationship Id="1" Type="/worksheet" Target="sheet.xml"/>'


def workbook(pieces):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", '<workbook><sheet name="A" r:id="1"/></workbook>')
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{RELATION}</Relationships>")
        with archive.open("xl/sheet.xml", "w") as sheet:
            for piece in [b"<worksheet><sheetData>", *pieces, b"</sheetData></worksheet>"]:
                sheet.write(piece)
    return file


def hdf5():
    import h5py

    file = io.BytesIO()
    with h5py.File(file, "w") as store:
        for name in "xy":
            store.create_dataset(name, shape=(10**12,), dtype="f8", chunks=(1000,))
    return file


makers = {
    "workbook": lambda: workbook([b" " * 2**20] * 100),
    "scattered": lambda: workbook([b'<row><c r="XFD"><v>1</v></c></row>' * 100000]),
    "hdf5": hdf5,
}
sys.stdout.buffer.write(makers[sys.argv[1]]().getvalue())
