"""Small input files for tests of the readers. The satellites are made up."""

import io
import json
import zipfile
from datetime import UTC, datetime

import openpyxl

from skyroster.io.orbits import read_orbits
from skyroster.io.source import Choice, Source
from skyroster.io.targets import Targets

LINE1 = "1 99901U 26900A   26088.95833333  .00000500  00000+0  60000-4 0  9990"
LINE2 = "2 99901  97.8677 153.4500 0001200  90.0000 270.0000 14.82959521  1000"
OTHER1 = "1 99902U 26900B   26088.95833333  .00000500  00000+0  60000-4 0  9991"
OTHER2 = "2 99902  98.1891 164.7000 0001200  90.0000  40.0000 14.57889173  1005"
TLE = f"ALPHA\n{LINE1}\n{LINE2}\nBETA\n{OTHER1}\n{OTHER2}\n"

OMM = {
    "OBJECT_NAME": "ALPHA",
    "EPOCH": "2026-03-29T22:59:59.999712",
    "MEAN_MOTION": 14.82959521,
    "ECCENTRICITY": 0.00012,
    "INCLINATION": 97.8677,
    "RA_OF_ASC_NODE": 153.45,
    "ARG_OF_PERICENTER": 90,
    "MEAN_ANOMALY": 270,
    "NORAD_CAT_ID": 99901,
    "BSTAR": 6e-5,
}
OMM_CSV = ",".join(OMM) + "\n" + ",".join(map(str, OMM.values())) + "\n"
OMM_KVN = "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in OMM.items())
OMM_XML = "<omm><body><segment>" + "".join(f"<{k}>{v}</{k}>" for k, v in OMM.items()) + "</segment></body></omm>"
KEPLERIAN = "id,payload,epoch,semi_major_axis_km,inclination_deg,raan_deg\nK1,sar,2026-03-29T23:00Z,7078.1,98.19,165\n"

ROWS = [["name", "lat", "lon", "value"], ["São Paulo", -23.55, -46.63, 12.5], ["Zürich", 47.38, 8.54, 1250]]
CSV = "".join(",".join(map(str, row)) + "\n" for row in ROWS)


def feature(coordinates, shape="Point", **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": shape, "coordinates": coordinates}}


def geojson(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def kml(*placemarks):
    body = "".join(f"<Placemark>{placemark}</Placemark>" for placemark in placemarks)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>{body}</Folder></Document></kml>'


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


GEOJSON = geojson(*(feature([lon, lat], name=name, value=value) for name, lat, lon, value in ROWS[1:]))
KML = kml(
    *(
        f'<name>{name}</name><ExtendedData><Data name="value"><value>{value}</value></Data></ExtendedData>'
        f"<Point><coordinates>\n {lon},{lat},0 </coordinates></Point>"
        for name, lat, lon, value in ROWS[1:]
    )
)


class Reader:
    """Reads content as a file without an extension, and keeps the warnings of the last read."""

    def __init__(self, folder):
        self.path = folder / "input"

    def source_of(self, content, column=None, **options):
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        self.source = Source(self.path, choices=[Choice(*pair) for pair in (column or {}).items()], **options)
        return self.source

    def targets(self, content, column=None, **options):
        targets = Targets({}, datetime(2026, 3, 30, tzinfo=UTC))
        return [order.request for order in targets.read(self.source_of(content, column, **options))]

    def orbits(self, content, epoch=None, column=None):
        return read_orbits(self.source_of(content, column), epoch)

    @property
    def warnings(self):
        return "\n".join(self.source.warnings)
