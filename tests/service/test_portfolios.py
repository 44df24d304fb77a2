"""Stored portfolios, and the schedules that name them."""

from concurrent.futures import ThreadPoolExecutor

from tests.service.requests import wind

PATH = "/v1/portfolios/plant"


def portfolio(export_limit_mw):
    return wind()["portfolio"] | {
        "grid": {"import_limit_mw": 5, "export_limit_mw": export_limit_mw}
    }


def by_id(**changes):
    request = wind(portfolio_id="plant", **changes)
    del request["portfolio"]
    return request


def test_each_change_is_a_revision_and_no_number_is_used_twice(service):
    answers = [service.http.put(PATH, json=portfolio(limit)) for limit in (5, 5, 2)]
    assert [(each.status_code, each.json()["revision"]) for each in answers] == [
        (201, 1),
        (200, 1),
        (200, 2),
    ]
    first = service.get(PATH, revision=1)
    assert first["grid"]["export_limit_mw"] == 5
    assert service.http.put(PATH, json=first).json()["code"] == "stale_revision"
    assert service.http.put(PATH, json=service.get(PATH) | portfolio(3)).json()["revision"] == 3

    assert service.http.delete(PATH).status_code == 204
    assert service.http.get(PATH).status_code == 404
    assert service.http.get(f"{PATH}?revision=1").status_code == 404
    assert service.get("/v1/portfolios")["items"] == []
    assert service.http.put(PATH, json=portfolio(5)).json()["revision"] == 4


def test_concurrent_changes_each_get_a_revision(service):
    with ThreadPoolExecutor(6) as pool:
        answers = pool.map(lambda limit: service.http.put(PATH, json=portfolio(limit)), range(6))
    assert sorted(answer.json()["revision"] for answer in answers) == [1, 2, 3, 4, 5, 6]


def test_portfolios_are_paged_by_id(service):
    for name in ("b", "a & ø", "c"):
        service.http.put(f"/v1/portfolios/{name}", json=portfolio(5))
    first = service.get("/v1/portfolios", limit=1)
    pages = [first, service.get(first["next"])]
    assert [page["items"][0]["id"] for page in pages] == ["a & ø", "b"]


def test_a_schedule_keeps_its_revision_and_is_found_by_portfolio_and_day(service):
    service.http.put(PATH, json=portfolio(5))
    old = service.submit(by_id())
    service.http.put(PATH, json=portfolio(2))
    new = service.solve(by_id(horizon={"start": "2026-01-16T11:00:00Z", "steps": 1}))
    pinned, inline = service.solve(by_id(portfolio_revision=1)), service.solve(wind())
    service.http.delete(PATH)

    def found(**filters):
        return [item["id"] for item in service.get("/v1/schedules", **filters)["items"]]

    assert found() == [inline, pinned, new, old]
    assert found(portfolio_id="plant", delivery_day="2026-01-15") == [pinned, old]
    for schedule, revision, volume_mw in ((old, 1, 3), (new, 2, 2), (pinned, 1, 3)):
        path = f"/v1/schedules/{schedule}"
        assert service.get(path)["portfolio_revision"] == revision
        assert service.get(f"{path}/bids")["items"][0]["expected_volume_mw"] == volume_mw


def test_a_bad_reference_or_portfolio_is_refused(service):
    for request in (by_id(), wind(portfolio_id="plant")):
        [fault] = service.http.post("/v1/schedules", json=request).json()["errors"]
        assert fault["pointer"] == "#/portfolio_id"
    errors = service.http.put(PATH, json=portfolio(-1) | {"id": "other"}).json()["errors"]
    assert [fault["pointer"] for fault in errors] == ["#/id", "#/grid/export_limit_mw"]
