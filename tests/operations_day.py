"""A plan made by hand that holds one of everything, for the tests of summaries, reports and exports.

The satellite takes 2 Gbit and sends 1 Gbit a second. Its 30 s of looks make 60 Gbit, and the contact sends 45 of them.
"""

from builders import at, beside_track, look, plan, request, satellite, scenario, span
from skyroster.check import observations, survey

STORAGE = {"capacity_gbit": 100, "imaging_gbit_s": 2, "downlink_gbit_s": 1}
SAT = satellite(name="Pioneer", storage=STORAGE, needs_clear_sky=True)
STATION = {"id": "G", "name": "Gabès", **beside_track(SAT, 500), "setup_s": 15}


def strip(id, from_s, right_km, **fields):
    end = beside_track(SAT, from_s + 10, right_km)
    shape = {"to_lat_deg": end["lat_deg"], "to_lon_deg": end["lon_deg"], "width_km": 20}
    return request(id, SAT, from_s, right_km, strip=shape, duration_s=10, **fields)


def cloud(cover):
    return [{"start": at(0), "cover": cover}]


REQUESTS = [
    request("A", SAT, 100, name="Accra", value=8, cloud=cloud(0.25), deliver_by=at(590)),
    request("B", SAT, 101, name="Bouaké", value=5),
    request("3D", SAT, 200, value=4, stereo={"min_convergence_deg": 15, "max_convergence_deg": 40}, cloud=cloud(0.5)),
    strip("park/1", 300, 0, group="Park", value=3),
    strip("park/2", 300, 20, group="Park", value=1),
    request("late", SAT, 400),
]
CASE = scenario([SAT], REQUESTS, stations=[STATION])
LOOKS = [
    look("A", "S1", 98),
    look("3D", "S1", 180),
    look("3D", "S1", 215),
    look("park/1", "S1", 300, 10).model_copy(update={"reversed": True}),
    look("late", "S1", 398),
]
CONTACT = {"satellite_id": "S1", "station_id": "G", **span(480, 525)}


def day(looks=LOOKS, **fields):
    """The first three looks are down at 490, 500 and 510 s, and the other two not at all."""
    draft = plan(CASE, looks, contacts=[CONTACT], **fields)
    return draft.model_copy(update={"observations": observations([survey(CASE, draft)])})
