"""A typed client for the service: submit, wait, and fetch results as data frames."""

import json
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from email.message import Message
from typing import TYPE_CHECKING, Any, Self, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel, ValidationError
from pydantic_core import to_json

from app.formats.exports.schema import WARNINGS_HEADER, ExportedFile
from app.formats.imports.schema import ImportedSeries
from app.jobs.schemas import COLLECTIONS, Job
from solver_core.base.errors import Fault
from solver_core.schema.backtest import Backtest
from solver_core.schema.evaluation import DispatchMode, Settlement, Study
from solver_core.schema.forecasting import Forecast
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import (
    Bid,
    Position,
    ProfitBreakdown,
    ReserveOffer,
    Setpoint,
    Summary,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Client", "ClientError", "Job", "JobFailed", "Problem", "Unreachable", "WaitTimeout"]

DEFAULT_URL = "http://127.0.0.1:8000"
_RETRY_PAUSES_S = (0.2, 1.0, 3.0)
_PASSING_STATUSES = (502, 503, 504)

Document = Mapping[str, Any] | BaseModel
Model = TypeVar("Model", bound=BaseModel)


class ClientError(Exception):
    """Anything that the client raises."""


class Unreachable(ClientError):
    """The service gave no answer, even after retries."""


class Problem(ClientError):
    """The service refused a call. `faults` lists everything wrong with a request."""

    def __init__(self, status: int, code: str, detail: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(status, code, detail, faults)
        self.status, self.code, self.detail, self.faults = status, code, detail, list(faults)

    def __str__(self) -> str:
        lines = (f"  {fault.pointer}: {fault.detail}" for fault in self.faults)
        return "\n".join([f"{self.detail} (HTTP {self.status})", *lines])


class JobFailed(ClientError):
    """The job failed or was cancelled; `job.error` says why."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        reason = f": {self.job.error.detail}" if self.job.error else "."
        ending = "was cancelled" if self.job.status == "cancelled" else "failed"
        return f"Job {self.job.id} {ending}{reason}"


class WaitTimeout(ClientError):
    """The job had not ended in the time allowed. It goes on running."""


class Client:
    """One service. Every call is safe to repeat, and is retried when no answer comes."""

    def __init__(
        self,
        url: str = DEFAULT_URL,
        key: str | None = None,
        *,
        timeout_s: float = 120,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        base = _checked_url(url)
        if key and not (key.isascii() and key.isprintable()):
            raise ClientError("The API key holds characters that no key has.")
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key.strip()}"} if key else None,
            timeout=timeout_s,
            transport=transport,
            # A proxy named in the environment cannot reach this machine's loopback.
            trust_env=base.host not in ("127.0.0.1", "::1", "localhost"),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def submit(self, request: Document, *, idempotency_key: str | None = None) -> Job:
        """Queues a schedule. The same `idempotency_key` gives the same job, never a second."""
        return self._queue("schedules", request, idempotency_key)

    def submit_settlement(
        self,
        schedule_id: str,
        actuals: Document,
        *,
        dispatch: DispatchMode | None = None,
        idempotency_key: str | None = None,
    ) -> Job:
        body = {"schedule_id": schedule_id, "actuals": _plain(actuals)}
        body |= {"dispatch": dispatch} if dispatch else {}
        return self._queue("settlements", body, idempotency_key)

    def submit_study(self, study: Document, *, idempotency_key: str | None = None) -> Job:
        """`study` holds `request` and `vary`."""
        return self._queue("studies", study, idempotency_key)

    def submit_backtest(self, backtest: Document, *, idempotency_key: str | None = None) -> Job:
        return self._queue("backtests", backtest, idempotency_key)

    def submit_forecast(self, forecast: Document, *, idempotency_key: str | None = None) -> Job:
        return self._queue("forecasts", forecast, idempotency_key)

    def job(self, job_id: str, *, wait_s: float = 0) -> Job:
        """The job now or, with `wait_s`, as soon as it ends within that time."""
        answer = self._call("GET", _path("jobs", job_id), params={"wait_s": wait_s})
        return _typed(Job, _json(answer))

    def jobs(self, **filters: object) -> Iterator[Job]:
        """Newest first, fetched page by page. `filters` are the route's, such as `status`."""
        return (_typed(Job, item) for item in self._items(_path("jobs"), **filters))

    def cancel(self, job_id: str) -> Job:
        return _typed(Job, _json(self._call("POST", _path("jobs", job_id, "cancel"))))

    def wait(
        self,
        job_id: str,
        *,
        timeout_s: float | None = None,
        on_update: Callable[[Job], None] | None = None,
    ) -> Job:
        """The job once it has succeeded. Raises JobFailed or WaitTimeout."""
        deadline = time.monotonic() + (float("inf") if timeout_s is None else timeout_s)
        while True:
            left_s = max(0.0, deadline - time.monotonic())
            job = self.job(job_id, wait_s=round(min(left_s, 1 if on_update else 20), 3))
            if on_update:
                on_update(job)
            if job.status == "succeeded":
                return job
            if job.status in ("failed", "cancelled"):
                raise JobFailed(job)
            if time.monotonic() >= deadline:
                raise WaitTimeout(f"Job {job_id} is still {job.status} after {timeout_s:g} s.")

    def schedules(self, **filters: object) -> "pd.DataFrame":
        """Summaries, newest first. `filters` are the route's, such as `name` and `delivery_day`."""
        return _frame(list(self._items(_path("schedules"), **filters)))

    def summary(self, schedule_id: str) -> Summary:
        return _typed(Summary, self._get("schedules", schedule_id))

    def request(self, schedule_id: str) -> ScheduleRequest:
        """The request with its defaults and seed filled in."""
        return _typed(ScheduleRequest, self._get("schedules", schedule_id, "request"))

    def decisions(self, schedule_id: str) -> tuple[list[Bid], list[ReserveOffer]]:
        """The bids and the reserve offers, as typed objects."""
        bids, offers = (
            self._items(_path("schedules", schedule_id, part)) for part in ("bids", "reserves")
        )
        return [_typed(Bid, bid) for bid in bids], [_typed(ReserveOffer, offer) for offer in offers]

    def bids(self, schedule_id: str) -> "pd.DataFrame":
        """One row for each point of each step's curve; sale is positive."""
        bids = self._items(_path("schedules", schedule_id, "bids"))
        rows = [bid | point for bid in bids for point in bid["points"]]
        return _frame(rows, ["start", "end", "price", "volume_mw", "expected_volume_mw", "market"])

    def reserves(self, schedule_id: str) -> "pd.DataFrame":
        """One row for each product and block."""
        offers = list(self._items(_path("schedules", schedule_id, "reserves")))
        return _frame(offers, list(ReserveOffer.model_fields))

    def positions(self, schedule_id: str) -> "pd.DataFrame":
        """What is held: one row for each market and step or block."""
        held = list(self._items(_path("schedules", schedule_id, "positions")))
        return _frame(held, list(Position.model_fields))

    def setpoints(self, schedule_id: str) -> "pd.DataFrame":
        """Of a re-dispatch: one row for each asset and step that is left."""
        points = list(self._items(_path("schedules", schedule_id, "setpoints")))
        return _frame(points, list(Setpoint.model_fields))

    def dispatch(
        self, schedule_id: str, *, scenario: str | None = None, asset: str | None = None
    ) -> "pd.DataFrame":
        """One row for each scenario, asset and step."""
        path = _path("schedules", schedule_id, "dispatch")
        return _frame(list(self._items(path, scenario=scenario, asset=asset)))

    def scenarios(self, schedule_id: str) -> "pd.DataFrame":
        """Each scenario's probability, profit and profit by component."""
        items = self._items(_path("schedules", schedule_id, "scenarios"))
        rows = [item | item["profit_breakdown"] for item in items]
        return _frame(rows, ["id", "probability", "profit", *ProfitBreakdown.model_fields])

    def settlement(self, settlement_id: str) -> Settlement:
        return _typed(Settlement, self._get("settlements", settlement_id))

    def study(self, study_id: str) -> Study:
        return _typed(Study, {"items": list(self._items(_path("studies", study_id)))})

    def backtest(self, backtest_id: str) -> Backtest:
        return _typed(Backtest, self._get("backtests", backtest_id))

    def forecast(self, forecast_id: str) -> Forecast:
        return _typed(Forecast, self._get("forecasts", forecast_id))

    def report(self, job_id: str) -> str:
        """The HTML report of a schedule, study or backtest."""
        kind = self.job(job_id).kind
        if kind == "settlement":
            raise ClientError(f"Job {job_id} is a settlement, which has no report.")
        return self._call("GET", _path(COLLECTIONS[kind], job_id, "report")).text

    def export(
        self, schedule_id: str, *, auction: bytes | None = None, **options: object
    ) -> ExportedFile:
        """`options` are the route's, such as `format`; `auction` is Nord Pool's auction file."""
        method, path = "POST" if auction else "GET", _path("schedules", schedule_id, "export")
        answer = self._call(method, path, params=_query(options), content=auction)
        headers = Message()
        headers["Content-Disposition"] = answer.headers.get("Content-Disposition", "")
        filename = (headers.get_filename() or "export").replace("\\", "/").rpartition("/")[2]
        warnings = tuple(json.loads(answer.headers.get(WARNINGS_HEADER, "[]")))
        return ExportedFile(answer.content, answer.headers["Content-Type"], filename, warnings)

    def import_series(self, data: bytes, **options: object) -> ImportedSeries:
        """Reads a file's bytes. `options` are the route's, such as `timezone` and `area`."""
        answer = self._call("POST", _path("imports"), params=_query(options), content=data)
        return _typed(ImportedSeries, _json(answer))

    def _queue(self, collection: str, body: Document, idempotency_key: str | None) -> Job:
        key = idempotency_key or str(uuid.uuid4())
        if not (key.isascii() and key.isprintable()) or key != key.strip():
            raise ClientError("An idempotency key is printable ASCII with no space at its ends.")
        # NaN goes out as it is, so that the service names its place along with any other fault.
        content = to_json(_plain(body), inf_nan_mode="constants", fallback=_listed)
        headers = {"Idempotency-Key": key, "Content-Type": "application/json"}
        answer = self._call("POST", _path(collection), content=content, headers=headers)
        return _typed(Job, _json(answer))

    def _get(self, *parts: str) -> Any:
        return _json(self._call("GET", _path(*parts)))

    def _items(self, path: str, **filters: object) -> Iterator[dict[str, Any]]:
        params = httpx.QueryParams(_query(filters))
        while True:
            page = _json(self._call("GET", path, params=params))
            yield from page["items"]
            if not page["next"]:
                return
            # Only the query is taken over, so the key never follows a link to another host.
            params = httpx.URL(page["next"]).params

    def _call(self, method: str, path: str, **content: Any) -> httpx.Response:
        for pause_s in (*_RETRY_PAUSES_S, None):
            try:
                answer = self._http.request(method, path, **content)
            except httpx.RequestError as error:
                if pause_s is None:
                    where = self._http.base_url.copy_with(userinfo=b"")
                    raise Unreachable(f"No answer from {where}: {error}") from error
            else:
                if answer.is_success:
                    return answer
                if pause_s is None or answer.status_code not in _PASSING_STATUSES:
                    break
            time.sleep(pause_s)
        raise _problem(answer)


def _checked_url(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url)
    except httpx.InvalidURL as error:
        raise ClientError(f"{url!r} is not a URL: {error}") from None
    if parsed.scheme not in ("http", "https") or not parsed.host:
        raise ClientError(f"{url!r} is not the URL of a service, such as {DEFAULT_URL}.")
    return parsed


def _path(*parts: str) -> str:
    if not all(part.strip(".") for part in parts):
        raise ClientError("An id is needed, and none was given.")
    return "/v1/" + "/".join(quote(part, safe="") for part in parts)


def _plain(document: Document) -> Any:
    """Unset fields stay out, so that a preset can fill them."""
    if isinstance(document, BaseModel):
        return document.model_dump(mode="json", exclude_unset=True)
    if isinstance(document, Mapping):
        return {key: _plain(value) for key, value in document.items()}
    return document


def _listed(array: Any) -> Any:
    """NumPy and pandas values as plain numbers and lists; a series in time as its points."""
    if getattr(getattr(array, "index", None), "inferred_type", None) == "datetime64":
        points = zip(array.index, array.tolist(), strict=True)
        return [{"start": start.isoformat(), "value": value} for start, value in points]
    if not hasattr(array, "tolist"):
        raise TypeError(f"a {type(array).__name__} cannot be sent as JSON")
    return array.tolist()


def _query(options: Mapping[str, object]) -> dict[str, str]:
    return {name: str(value) for name, value in options.items() if value is not None}


def _json(answer: httpx.Response) -> Any:
    try:
        return answer.json()
    except ValueError:
        raise ClientError(f"{answer.url.host} did not answer in JSON: is the URL right?") from None


def _typed(model: type[Model], data: object) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise ClientError(f"The answer is no {model.__name__}: is the URL right?") from error


def _problem(answer: httpx.Response) -> Problem:
    try:
        body = answer.json()
        faults = [Fault(each["pointer"], each["detail"]) for each in body.get("errors") or []]
        return Problem(answer.status_code, body["code"], body["detail"], faults)
    except (ValueError, KeyError, TypeError, AttributeError):
        return Problem(answer.status_code, "http_error", answer.reason_phrase)


def _frame(rows: list[dict[str, Any]], columns: list[str] | None = None) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame(rows, columns=columns)
    for name in {"start", "end"}.intersection(frame.columns):
        frame[name] = pd.to_datetime(frame[name], utc=True)
    return frame
