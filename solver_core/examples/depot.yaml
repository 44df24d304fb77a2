# A depot of vans and buses behind a small connection. docs/reference/cars.md explains it.
portfolio:
  grid: {import_limit_mw: 0.3, export_limit_mw: 0.3}
  ev_fleets:
    - {id: depot, charge_efficiency: 0.92, discharge_efficiency: 0.92}
horizon: {start: 2027-01-14T15:00:00+01:00, steps: 18, timezone: Europe/Berlin}  # Overnight.
market: {balanced: true}  # Bids that the plant can deliver, whichever hours turn out cheap.
forecasts:
  # EUR/MWh for each hour, made up. For your own, write {file: prices.csv} in place of the list.
  day_ahead_price: [96, 122, 158, 166, 138, 112, 96, 86, 76, 72, 66, 62, 60, 63, 74, 98, 128, 136]
  sessions:
    # For your own, write {file: sessions.csv, timezone: Europe/Berlin} in place of the list.
    depot:
      - {id: van 1, arrive: 2027-01-14T16:10:00+01:00, depart: 2027-01-15T07:00:00+01:00,
         energy_mwh: 0.06, charge_mw: 0.022}
      - {id: van 2, arrive: 2027-01-14T17:45:00+01:00, depart: 2027-01-15T06:30:00+01:00,
         energy_mwh: 0.045, charge_mw: 0.011}
      - {id: night bus, arrive: 2027-01-14T15:00:00+01:00, depart: 2027-01-14T22:30:00+01:00,
         energy_mwh: 0.25, charge_mw: 0.15}
      - {id: bus 1, arrive: 2027-01-14T21:20:00+01:00, depart: 2027-01-15T05:15:00+01:00,
         energy_mwh: 0.32, charge_mw: 0.15}
      # This one may feed the grid, down to 0.1 MWh below what it came with.
      - {id: bus 2, arrive: 2027-01-14T16:30:00+01:00, depart: 2027-01-15T08:00:00+01:00,
         energy_mwh: 0.2, charge_mw: 0.15, discharge_mw: 0.1, spare_mwh: 0.1}
uncertainty: {scenarios: 20}  # Prices drawn around the forecast. Use 200 for real bids.
