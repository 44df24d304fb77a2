# A 10 MW / 20 MWh battery in the day-ahead auction. docs/reference/fields.md lists every field.
portfolio:
  grid: {import_limit_mw: 10, export_limit_mw: 10}
  storages:
    - id: battery
      capacity_mwh: 20
      charge_mw: 10
      discharge_mw: 10
      charge_efficiency: 0.95
      discharge_efficiency: 0.95
      cycle_cost_per_mwh: 4  # Wear.
state:
  battery: {energy_mwh: 10}  # At midnight. It ends the day with as much.
horizon: {delivery_day: 2027-01-15, timezone: Europe/Berlin}
market: {preset: german, reserve_products: []}  # The auction's limits, ticks and lots; no reserve.
forecasts:
  # EUR/MWh for each hour, made up. For your own, write {file: prices.csv} in place of the list.
  day_ahead_price: [72, 66, 62, 60, 63, 74, 98, 128, 136, 112, 92, 80,
                    74, 72, 80, 96, 122, 158, 166, 138, 112, 96, 86, 76]
uncertainty: {scenarios: 20}  # Prices drawn around the forecast. Use 200 for real bids.
solver: {absolute_gap: 10}  # EUR. One lot is worth about as much, so a closer proof is slow.
