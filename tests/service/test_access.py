"""Keys, tenants, and the service without keys."""

import re
import uuid

import httpx
from prometheus_client.parser import text_string_to_metric_families

from app.auth.keys import revoke_key
from app.http import examples
from tests.service.harness import Service
from tests.service.requests import misbehaving, wind


def operations(service):
    paths = service.get("/openapi.json")["paths"]
    found = [(method, path) for path in paths for method in paths[path] if path.startswith("/v1/")]
    assert len(found) > 30
    return found


def test_no_route_lets_a_tenant_detect_anothers_data(service):
    service.http.put("/v1/portfolios/secret", json=examples.PORTFOLIO)
    key = {"Idempotency-Key": "shared"}
    schedule = service.wait(service.submit(wind(), headers=key))["id"]
    settlement = examples.SETTLEMENT_REQUEST | {"schedule_id": schedule}
    ids = {
        "portfolios": "secret",
        "schedules": schedule,
        "settlements": service.solve(settlement, "settlements"),
        "studies": service.solve({"request": wind(), "vary": {"risk.beta": [0]}}, "studies"),
        "backtests": service.solve(examples.BACKTEST_REQUEST, "backtests"),
        "forecasts": service.solve(examples.FORECAST_REQUEST, "forecasts"),
        "jobs": service.submit(misbehaving("waits for the gate")),
    }
    stranger = service.key(f"not {service.tenant}")

    def seen(method, path, body=None):
        answer = service.http.request(method, path, json=body, headers=stranger)
        return answer.status_code, answer.json()

    for method, path in operations(service):
        if "{id}" in path and method != "put":
            real = seen(method, path.format(id=ids[path.split("/")[2]]))
            assert real[0] == 404 and real == seen(method, path.format(id=uuid.uuid4())), path
        elif method == "get":
            assert seen(method, path) == (200, {"items": [], "next": None})
    assert seen("post", "/v1/settlements", settlement)[0] == 404
    assert seen("post", "/v1/schedules", wind(portfolio=None, portfolio_id="secret"))[0] == 422
    assert seen("put", "/v1/portfolios/secret", examples.PORTFOLIO)[0] == 201
    assert service.submit(wind(), headers=stranger | key) != schedule
    for collection, own in ids.items():
        assert service.get(f"/v1/{collection}/{own}").get("status") != "cancelled"


def test_every_route_needs_a_key_and_every_change_a_write_key(service):
    reader, revoked = service.key(service.tenant, "read"), service.key(service.tenant)
    secret = revoked["Authorization"].removeprefix("Bearer ")
    assert service.http.get("/v1/jobs", headers=revoked).status_code == 200
    assert revoke_key(service.database, secret)
    for method, path in operations(service):
        answers = [
            service.http.request(method, path.format(id="x"), headers=headers).status_code
            for headers in ({"Authorization": ""}, revoked, reader)
        ]
        allowed = 404 if "{id}" in path else 200
        assert answers == [401, 401, allowed if method == "get" else 403], (method, path)
    assert secret.rpartition("_")[2] not in str(service.sql("SELECT * FROM api_keys"))


def test_every_route_has_a_count_of_500s_before_its_first(service):
    text = service.http.get("/metrics", headers={"Authorization": "Bearer operator"}).text
    counted = {
        (sample.labels["method"], sample.labels["route"])
        for family in text_string_to_metric_families(text)
        for sample in family.samples
        if sample.name == "vpp_http_requests_total" and sample.labels["status"] == "500"
    }
    paths = service.get("/openapi.json")["paths"]
    documented = {(method.upper(), path) for path in paths for method in paths[path]}
    assert counted > documented | {("POST", "/ui/upload"), ("GET", "other")}


def test_metrics_and_logs(service):
    def succeeded(headers):
        families = text_string_to_metric_families(
            service.http.get("/metrics", headers=headers).text
        )
        samples = {family.name: family.samples for family in families}
        labels = {"kind": "schedule", "status": "succeeded"}
        [count] = (each.value for each in samples["vpp_jobs"] if each.labels == labels)
        return count, "vpp_http_requests" in samples

    operator = {"Authorization": "Bearer operator"}
    service.solve(wind())  # After which no earlier test's job is left to end.
    before, _ = succeeded(operator)
    job_id = service.submit(wind(), headers={"X-Request-ID": "trace-1"})
    service.wait(job_id)
    assert succeeded(operator) == (before + 1, True)
    assert succeeded({}) == (2, False)
    assert succeeded(service.key(f"not {service.tenant}")) == (0, False)
    assert service.http.get("/metrics", headers={"Authorization": ""}).status_code == 401

    process = service.processes[0]
    for name in ("job queued", "solving", "job succeeded"):
        [event] = (each for each in process.events(name) if each["job_id"] == job_id)
        assert event["request_id"] == "trace-1"
    assert not re.search(r"vpp_\w{12}_", process.log.read_text())


def test_without_keys_only_this_machine_is_served(tmp_path):
    with Service(tmp_path) as service:
        service.serve("--no-worker")
        port = httpx.URL(service.url).port
        for headers, status in (
            ({}, 200),
            ({"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}, 200),
            ({"Host": "vpp.invalid"}, 403),
            ({"Host": "localhost.vpp.invalid"}, 403),
            ({"Origin": "https://vpp.invalid"}, 403),
            ({"Origin": "null"}, 403),
            ({"X-Forwarded-For": "192.0.2.1"}, 403),
        ):
            for path in ("/v1/jobs", "/"):
                assert service.http.get(path, headers=headers).status_code == status, headers

        job_id = service.submit(wind())
        key = service.key("default")
        assert service.http.get("/v1/jobs").status_code == 401
        named = key | {"Host": "vpp.invalid"}
        assert service.http.get(f"/v1/jobs/{job_id}", headers=named).status_code == 200
        revoke_key(service.database, key["Authorization"].split()[1])
        assert service.http.get("/v1/jobs").status_code == 401
