# 12 MW of solar and a battery behind one 8 MW connection.
# docs/reference/fields.md lists every field.
portfolio:
  grid: {import_limit_mw: 4, export_limit_mw: 8}  # Sun beyond this is stored or curtailed.
  renewables:
    - {id: solar, capacity_mw: 12}
  storages:
    - id: battery
      capacity_mwh: 12
      charge_mw: 4
      discharge_mw: 4
      charge_efficiency: 0.95
      discharge_efficiency: 0.95
      cycle_cost_per_mwh: 4  # Wear.
state:
  battery: {energy_mwh: 6}  # At midnight. It ends the day with as much.
horizon: {delivery_day: 2027-06-15, timezone: Europe/Berlin, step_minutes: 60}
market: {preset: german, reserve_products: []}  # The auction's limits, ticks and lots; no reserve.
forecasts:
  # One value for each hour, made up. For your own, write {file: prices.csv} in place of a list.
  day_ahead_price: [92, 86, 82, 80, 82, 88, 104, 110, 92, 62, 34, 14,
                    4, -6, 2, 18, 48, 86, 122, 164, 188, 156, 122, 102]  # EUR/MWh
  power_mw:
    solar: [0, 0, 0, 0, 0, 0.3, 1.4, 3.2, 5.4, 7.5, 9.1, 10,
            10.4, 10.2, 9.4, 8, 6.1, 3.9, 1.9, 0.6, 0.1, 0, 0, 0]
uncertainty: {scenarios: 20}  # Prices and sun drawn around the forecasts. Use 200 for real bids.
