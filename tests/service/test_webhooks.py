"""Notices that a job has ended."""

import pytest
from pydantic import ValidationError
from standardwebhooks import Webhook

from app.settings import Settings
from app.webhooks.outbox import refusal
from tests.service.harness import until
from tests.service.receiver import SECRET
from tests.service.requests import misbehaving, wind


def test_a_notice_is_signed_and_retried_and_no_redirect_is_followed(service, receiver):
    path = f"/{service.tenant}"
    receiver.statuses[path] = [307]
    job_id = service.solve(wind(webhook_url=f"http://{receiver.host}{path}"))
    sent = "SELECT attempts FROM webhooks WHERE job_id = :id AND delivered_at IS NOT NULL"
    assert until(lambda: service.sql(sent, id=job_id)) == [(2,)]
    first, second = receiver.at(path)
    assert first[0]["webhook-id"] == second[0]["webhook-id"]
    event = Webhook(SECRET).verify(second[1], second[0])
    assert (event["type"], event["data"]["id"]) == ("job.succeeded", job_id)
    assert receiver.at("/elsewhere") == []


def test_failed_and_cancelled_jobs_are_announced_too(service, receiver):
    path = f"/{service.tenant}"
    url = f"http://{receiver.host}{path}"
    service.submit(misbehaving("raises", webhook_url=url))
    service.submit(misbehaving("waits for the gate"))
    service.http.post(f"/v1/jobs/{service.submit(wind(webhook_url=url))}/cancel")
    until(lambda: len(receiver.at(path)) == 2)
    events = [Webhook(SECRET).verify(body, headers) for headers, body in receiver.at(path)]
    assert {event["type"] for event in events} == {"job.failed", "job.cancelled"}


def test_a_host_that_is_not_listed_is_refused_at_once(service, receiver):
    request = wind(webhook_url=f"http://localhost:{receiver.server_port}/unlisted")
    [fault] = service.http.post("/v1/schedules", json=request).json()["errors"]
    assert fault["pointer"] == "#/webhook_url"


@pytest.mark.parametrize(
    ("url", "allowed"),
    [
        ("https://HOOKS.invalid:8443/a", True),
        ("https://one.invalid/", True),
        ("http://one.invalid/", False),
        ("https://hooks.invalid.other.invalid/", False),
        ("https://hooks.invalid@other.invalid/", False),
        ("ftp://hooks.invalid/", False),
        ("https://hooks.invalid:99999/", False),
        ("https://[hooks", False),
    ],
)
def test_hosts_match_exactly(url, allowed):
    settings = Settings(webhook_hosts="hooks.invalid, one.invalid:443", webhook_secret=SECRET)
    assert (refusal(settings, url) is None) == allowed


def test_webhooks_cannot_be_turned_on_unsigned():
    with pytest.raises(ValidationError, match="VPP_WEBHOOK_SECRET"):
        Settings(webhook_hosts="hooks.invalid")
