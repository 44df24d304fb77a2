"""The client against scripted answers: what it does when the line or the service is at fault."""

import json

import httpx
import numpy as np
import pandas as pd
import pytest

from app import client as module
from app.client import Client, ClientError, JobFailed, Problem, Unreachable, WaitTimeout


def job(status, **changes):
    never = dict.fromkeys(["error", "started_at", "finished_at", "deadline", "result_url"])
    known = {"id": "j", "kind": "schedule", "attempts": 0, "created_at": "2026-01-15T11:00:00Z"}
    body = never | known | {"status": status, "progress": {"phase": status}} | changes
    return httpx.Response(200, json=body)


@pytest.fixture
def scripted(monkeypatch):
    """A client that gets these answers or errors in turn, and the requests that it made."""
    monkeypatch.setattr(module, "_RETRY_PAUSES_S", (0, 0))

    def connect(*answers):
        waiting, sent = list(answers), []

        def answer(request):
            sent.append(request)
            if isinstance(waiting[0], Exception):
                raise waiting.pop(0)
            return waiting.pop(0)

        return Client("http://vpp.test/base", "secret", transport=httpx.MockTransport(answer)), sent

    return connect


def test_a_lost_answer_is_asked_for_again_under_the_same_idempotency_key(scripted):
    client, sent = scripted(httpx.ReadError("reset"), httpx.Response(503), job("queued"))

    assert client.submit({}).id == "j"
    assert len(sent) == 3
    assert len({request.headers["Idempotency-Key"] for request in sent}) == 1


def test_retries_end(scripted):
    client, _ = scripted(*[httpx.ConnectError("refused")] * 3)

    with pytest.raises(Unreachable, match=r"vpp\.test.*refused"):
        client.job("j")


def test_a_refusal_is_not_retried_and_keeps_its_faults(scripted):
    faults = [{"pointer": "#/risk/beta", "detail": "too low"}]
    body = {"code": "invalid_request", "detail": "1 fault", "errors": faults}
    client, sent = scripted(httpx.Response(422, json=body))

    with pytest.raises(Problem, match="#/risk/beta: too low") as refusal:
        client.submit({})

    assert (refusal.value.status, refusal.value.code, len(sent)) == (422, "invalid_request", 1)


@pytest.mark.parametrize(
    "answer",
    [
        httpx.Response(200, text="<html>"),
        httpx.Response(200, json={"hello": 1}),
        httpx.Response(404, text="<html>"),
        httpx.Response(302, headers={"Location": "http://other.test/"}),
    ],
)
def test_something_else_at_the_url_is_a_client_error(scripted, answer):
    client, sent = scripted(answer)

    with pytest.raises(ClientError):
        client.job("j")

    assert len(sent) == 1


def test_pages_are_followed_on_the_same_host_only(scripted):
    def page(asset, following):
        items = [{"asset": asset, "start": "2026-01-15T11:00:00Z"}]
        return httpx.Response(200, json={"items": items, "next": following})

    client, sent = scripted(page("a", "http://other.test/x?cursor=2"), page("b", None))

    frame = client.dispatch("one/two")

    assert frame["asset"].tolist() == ["a", "b"]
    assert frame["start"][0] == pd.Timestamp("2026-01-15T12:00+01:00")
    assert str(sent[1].url) == "http://vpp.test/base/v1/schedules/one%2Ftwo/dispatch?cursor=2"


def test_numpy_and_pandas_values_are_sent_as_plain_numbers(scripted):
    client, sent = scripted(job("queued"))

    client.submit({"a": np.array([1.5, 2]), "b": [{"c": pd.Series([3, 4])}], "d": np.int64(5)})

    assert json.loads(sent[0].content) == {"a": [1.5, 2], "b": [{"c": [3, 4]}], "d": 5}


def test_a_series_with_a_time_index_keeps_its_instants(scripted):
    client, sent = scripted(job("queued"))
    index = pd.date_range("2026-01-15T12:00", periods=2, freq="h", tz="Europe/Copenhagen")

    client.submit({"price": pd.Series([50, 60], index)})

    assert json.loads(sent[0].content)["price"] == [
        {"start": "2026-01-15T12:00:00+01:00", "value": 50},
        {"start": "2026-01-15T13:00:00+01:00", "value": 60},
    ]


def test_waiting_reports_each_state_and_ends_on_success(scripted):
    client, _ = scripted(job("queued"), job("running"), job("succeeded"))
    seen = []

    assert client.wait("j", on_update=seen.append) == seen[-1]
    assert [update.status for update in seen] == ["queued", "running", "succeeded"]


def test_waiting_raises_on_a_cancelled_job_and_on_its_timeout(scripted):
    client, _ = scripted(job("cancelled"), job("running"))

    with pytest.raises(JobFailed, match="was cancelled"):
        client.wait("j")
    with pytest.raises(WaitTimeout, match="still running"):
        client.wait("j", timeout_s=0)
