# A 30 MW wind farm in the day-ahead auction. docs/reference/fields.md lists every field.
portfolio:
  grid: {import_limit_mw: 0, export_limit_mw: 30}
  renewables:
    - {id: wind, capacity_mw: 30}
horizon: {delivery_day: 2027-01-15, timezone: Europe/Copenhagen, step_minutes: 60}
market: {preset: nordic, reserve_products: []}  # The auction's limits, ticks and lots; no reserve.
forecasts:
  # One value for each hour, made up. For your own, write {file: prices.csv} in place of a list.
  day_ahead_price: [38, 30, 22, 18, 24, 41, 70, 104, 112, 90, 74, 62,
                    58, 60, 68, 84, 110, 138, 142, 118, 96, 82, 70, 58]  # EUR/MWh
  power_mw:
    wind: [24, 25, 26, 26, 25, 23, 21, 19, 17, 16, 15, 15,
           14, 13, 12, 10, 9, 8, 8, 9, 10, 12, 13, 14]
uncertainty:
  scenarios: 50  # Prices and wind drawn around the forecasts. Use 200 for real bids.
  renewables: {capacity_sd: 0.12}  # The wind forecast's error, as a share of capacity.
risk: {beta: 0.5, alpha: 0.9}  # Maximises the mean profit plus half that of the worst tenth.
