"""One small case that runs through all the examples of the OpenAPI document."""

ID = "0b9c6f0e-5d1a-4c57-9a53-6f1e7c2d8a44"
HOUR = {"start": "2026-01-15T11:00:00Z", "end": "2026-01-15T12:00:00Z"}

PORTFOLIO = {
    "grid": {"import_limit_mw": 5, "export_limit_mw": 5},
    "renewables": [{"id": "wind", "capacity_mw": 4}],
}
SCHEDULE_REQUEST = {
    "portfolio": PORTFOLIO,
    "horizon": {"start": HOUR["start"], "steps": 1, "step_minutes": 60},
    "forecasts": {"day_ahead_price": 50, "shortage_price": 70, "surplus_price": 40},
    "scenarios": [
        {"id": "calm", "probability": 0.25, "power_mw": {"wind": 1}},
        {"id": "windy", "probability": 0.75, "power_mw": {"wind": 3}},
    ],
    "risk": {"beta": 0, "alpha": 0.9},
}
SETTLEMENT_REQUEST = {
    "schedule_id": ID,
    "actuals": {"day_ahead_price": 50, "power_mw": {"wind": 2}},
}
STUDY_REQUEST = {"request": SCHEDULE_REQUEST, "vary": {"risk.beta": [0, 1]}}
BACKTEST_REQUEST = {
    "request": {"portfolio": PORTFOLIO, "horizon": {}, "uncertainty": {"scenarios": 4}},
    "history": {
        "start": ["2026-01-15T00:00:00Z", "2026-01-16T00:00:00Z"],
        "end": ["2026-01-16T00:00:00Z", "2026-01-17T00:00:00Z"],
        "columns": {
            "price_forecast": [50, 60],
            "price": [55, 52],
            "wind_forecast": [2, 3],
            "wind": [2.5, 2],
        },
    },
    "forecasts": {"day_ahead_price": "price_forecast", "power_mw": {"wind": "wind_forecast"}},
    "actuals": {"day_ahead_price": "price", "power_mw": {"wind": "wind"}},
    "strategies": ["mean_forecast", "perfect_foresight"],
    "error_days": 0,
}

QUEUED_JOB = {
    "id": ID,
    "kind": "schedule",
    "status": "queued",
    "progress": {"phase": "queued"},
    "attempts": 0,
    "created_at": "2026-01-14T09:30:00Z",
    **dict.fromkeys(["error", "started_at", "finished_at", "deadline", "result_url"]),
}
BIDS = {
    "items": [HOUR | {"points": [{"price": 50, "volume_mw": 3}], "expected_volume_mw": 3}],
    "next": None,
}
DISPATCH = {
    "items": [HOUR | {"scenario": "calm", "asset": "wind", "kind": "renewable", "power_mw": 1}],
    "next": None,
}
