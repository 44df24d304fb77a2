"""A plan as one file: a zip of `plan.json` and NumPy arrays. Nothing in it is executable.

`plan.json` holds the format's version, the request, the summary, the decisions and, for each
labelled array, its dimensions with either its text labels or the name of its `.npy` member.
Every later release must read every earlier version.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from solver_core.results.fleets import Fleets, Part
from solver_core.results.plan import Dispatch, Plan
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Decisions, ProfitBreakdown, Summary

FORMAT = "vpp-plan"
VERSION = 2
MAX_UNPACKED_BYTES = 8 * 2**30
_INDEX = "plan.json"
# zipfile takes a damaged header for an unknown compression or a password: both are RuntimeErrors.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError)


class UnreadablePlan(ValueError):
    """The bytes are no saved plan, a damaged one, or one from a later release."""


def plan_to_bytes(plan: Plan) -> bytes:
    datasets = {
        "scenarios": plan.scenarios,
        "assets": plan.dispatch.assets,
        "reserve": plan.dispatch.reserve,
        "grid": plan.dispatch.grid,
        "devices": plan.dispatch.devices,
        "profit": plan.profit.to_dataset(name="profit"),
        "network": plan.network,
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        index = {
            "format": FORMAT,
            "version": VERSION,
            "request": plan.request.model_dump(mode="json"),
            "summary": plan.summary.model_dump(mode="json"),
            "decisions": plan.decisions.model_dump(mode="json"),
            "fleets": plan.fleets
            and {
                "request": plan.fleets.request.model_dump(mode="json"),
                "parts": plan.fleets.parts,
            },
            "datasets": {
                name: _write_dataset(archive, name, dataset)
                for name, dataset in datasets.items()
                if dataset is not None
            },
        }
        with archive.open(_INDEX, "w", force_zip64=True) as member:
            member.write(json.dumps(index).encode())
    return buffer.getvalue()


def plan_from_bytes(data: bytes) -> Plan:
    """Reads a plan that this or an earlier release saved. Raises UnreadablePlan."""
    if not data.startswith(b"PK"):
        raise UnreadablePlan("This is not a saved plan: it is no zip archive.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _read_plan(archive)
    except UnreadablePlan:
        raise
    except _DAMAGE as error:
        raise UnreadablePlan(f"The saved plan is damaged: {error}") from error


def _write_dataset(archive: zipfile.ZipFile, folder: str, dataset: xr.Dataset) -> dict[str, Any]:
    def write(arrays: Mapping[Hashable, xr.DataArray]) -> dict[str, Any]:
        return {
            str(name): _write_array(archive, f"{folder}/{name}.npy", array)
            for name, array in arrays.items()
        }

    return {"coords": write(dataset.coords), "variables": write(dataset.data_vars)}


def _write_array(archive: zipfile.ZipFile, member: str, array: xr.DataArray) -> dict[str, Any]:
    values = array.to_numpy()
    if values.dtype.kind in "OUT":
        return {"dims": array.dims, "labels": values.tolist()}
    with archive.open(member, "w", force_zip64=True) as file:
        np.save(file, values, allow_pickle=False)
    return {"dims": array.dims, "member": member}


def _read_plan(archive: zipfile.ZipFile) -> Plan:
    index = _read_index(archive)
    datasets = {name: _read_dataset(archive, layout) for name, layout in index["datasets"].items()}
    if index["version"] == 1:
        _upgrade_from_1(index["request"]["market"], datasets)
    components = list(ProfitBreakdown.model_fields)
    return Plan(
        request=ScheduleRequest.model_validate(index["request"]),
        summary=Summary.model_validate(index["summary"]),
        decisions=Decisions.model_validate(index["decisions"]),
        scenarios=datasets["scenarios"],
        dispatch=Dispatch(
            datasets["assets"],
            datasets["reserve"],
            datasets["grid"],
            datasets.get("devices", xr.Dataset()),
        ),
        # A line of the profit that came with a later release is 0 in an earlier plan.
        profit=datasets["profit"]["profit"].reindex(component=components, fill_value=0.0),
        network=datasets.get("network"),
        fleets=_read_fleets(index["fleets"]) if index.get("fleets") else None,
    )


def _read_fleets(stored: dict[str, Any]) -> Fleets:
    parts = [Part(*part) for part in stored["parts"]]
    return Fleets(ScheduleRequest.model_validate(stored["request"]), parts)


def _upgrade_from_1(market: dict[str, Any], datasets: dict[str, xr.Dataset]) -> None:
    """Spells out the rules that a version 1 plan was made under, so no preset fills in today's."""
    market["balanced"] = False
    for product in market["reserve_products"]:
        product |= {"payment": "marginal", "gate": None, "offer_steps": 0}
        product |= {"headroom": 1, "opposite_headroom": 0}
    datasets["grid"]["intraday_mw"] = xr.zeros_like(datasets["grid"]["cleared_mw"])


def _read_index(archive: zipfile.ZipFile) -> dict[str, Any]:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise UnreadablePlan(f"The plan unpacks to more than {MAX_UNPACKED_BYTES // 2**30} GiB.")
    index = json.loads(archive.read(_INDEX)) if _INDEX in archive.namelist() else None
    if not isinstance(index, dict) or index.get("format") != FORMAT:
        raise UnreadablePlan(f"This is not a saved plan: the archive has no {_INDEX} of ours.")
    if index["version"] > VERSION:
        raise UnreadablePlan(
            f"The plan has format version {index['version']} and this release reads up to "
            f"{VERSION}. Upgrade vpp-scheduler."
        )
    return index


def _read_dataset(archive: zipfile.ZipFile, layout: dict[str, Any]) -> xr.Dataset:
    def read(entries: dict[str, Any]) -> dict[str, xr.Variable]:
        return {name: _read_array(archive, entry) for name, entry in entries.items()}

    return xr.Dataset(read(layout["variables"]), read(layout["coords"]))


def _read_array(archive: zipfile.ZipFile, entry: dict[str, Any]) -> xr.Variable:
    if "labels" in entry:
        return xr.Variable(entry["dims"], np.array(entry["labels"], dtype=object))
    values = np.load(io.BytesIO(archive.read(entry["member"])), allow_pickle=False)
    return xr.Variable(entry["dims"], values)
