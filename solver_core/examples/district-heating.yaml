# A district heating plant: a gas engine, a heat pump, a boiler and a tank.
# See docs/reference/heat.md.
portfolio:
  grid: {import_limit_mw: 5, export_limit_mw: 5}
  generators:
    - id: engine
      min_mw: 2
      max_mw: 4
      cost_per_mwh: 150  # All its fuel, for each MWh of power.
      start_cost: 60
      heat: {network: town, heat_per_mwh: 1.2}
  heat_pumps:
    - {id: pump, heat_network: town, max_mw: 1.5, cop: 3}
  heat_networks:
    - {id: town, store_mwh: 30, store_loss_per_h: 0.002, boiler_mw: 10, boiler_cost_per_mwh: 60}
state:
  town: {energy_mwh: 12}  # In the tank at midnight. It ends the day with as much.
horizon: {delivery_day: 2027-01-15, timezone: Europe/Copenhagen}
market: {balanced: true}  # Bids that the plant can deliver, whichever hours turn out cheap.
forecasts:
  # All made up. For your own, write {file: prices.csv} in place of a list.
  day_ahead_price: [72, 66, 62, 60, 63, 74, 98, 128, 136, 112, 92, 80,
                    74, 72, 80, 96, 122, 158, 166, 138, 112, 96, 86, 76]
  heat_mw:
    town: [5.2, 5.1, 5.1, 5.3, 5.8, 6.9, 8.1, 8.4, 7.8, 7.0, 6.4, 6.0,
           5.8, 5.7, 5.9, 6.3, 6.9, 7.4, 7.5, 7.2, 6.7, 6.1, 5.6, 5.3]
  cop:  # It follows the outdoor air.
    pump: [2.7, 2.7, 2.6, 2.6, 2.6, 2.6, 2.6, 2.7, 2.8, 2.9, 3.0, 3.1,
           3.2, 3.2, 3.2, 3.1, 3.0, 2.9, 2.9, 2.8, 2.8, 2.8, 2.7, 2.7]
uncertainty: {scenarios: 20}  # Prices and heat demand drawn around the forecasts.
