# Parameters of the built-in year. They were fitted so that its sums and peaks match those of the
# published profiles, for the year and for the paper's two weeks. Another seed gives another year
# of the same climate, which matches less well.
seed: 2

climate:
  latitude: 51.5
  panel_tilt: 65           # degrees, facing south
  mean_temperature: 11     # °C
  yearly_swing: 6.5        # K either side of the mean
  daily_swing: 3.5
  temperature_spread: 2    # K; the standard deviation of warm and cold spells
  clearness: -0.31         # log-odds of a clear sky
  summer_clearness: -0.25  # added in summer, taken away in winter
  clearness_spread: 1.8
  beam: 1.725              # kW/m² before the air weakens it
  spells:                  # the paper's weeks are those of most heating and most cooling
    - {days: [2005-01-01, 2005-01-07], warmer: -2, clearer: -1.17, windier: 0.52}
    - {days: [2005-07-08, 2005-07-14], clearer: 0.9, windier: -0.21}

# kW per m² of roof = efficiency × sun − loss_per_kelvin × (working_temperature − air temperature)
pv: {efficiency: 1}
solar_thermal: {efficiency: 0.7038, loss_per_kelvin: 0.00036, working_temperature: 40}

# A schedule gives the activity in each hour of a weekday, a factor for the weekend, and the
# relative spread from day to day.

# GBP/kWh = base + busy × activity + per_wind × wind, plus up to `scarcity` in calm, busy hours
export_price:
  schedule:
    weekday: [.25, .15, .08, .03, 0, .08, .25, .45, .55, .58, .6, .6,
              .58, .52, .5, .55, .75, 1, .92, .72, .58, .5, .42, .32]
    weekend: 0.85
  base: 0.02635
  busy: 0.01281
  per_wind: -0.01328
  scarcity: 0.1244

# kW = base + busy × activity + (per_kelvin + busy_per_kelvin × activity) × kelvin, up to `limit`.
# `kelvin` is how far the air, warmed by solar_gain × sun, lies below `balance` (°C), or above it
# with `weather: cooling`.
hotel:
  power:
    schedule: &guests
      weekday: [.08, .03, 0, 0, .02, .15, .55, .9, .85, .62, .5, .5,
                .52, .48, .45, .5, .62, .78, .95, 1, 1, .9, .62, .28]
      spread: 0.03
    base: 75.05
    busy: 210.1
    limit: 278
  heat:
    schedule:  # hot water and fresh air
      weekday: [.12, .04, 0, 0, .05, .3, .75, 1, .85, .55, .42, .38,
                .38, .33, .28, .28, .33, .42, .52, .6, .62, .58, .45, .25]
      spread: 0.03
    base: 28.46
    busy: 295.1
    balance: 11.37
    solar_gain: 0.868
    per_kelvin: 6.794
    busy_per_kelvin: 25.22
    limit: 571
  cooling:  # its core needs cooling all year
    schedule: *guests
    weather: cooling
    busy: 123.2
    balance: 0.1235
    per_kelvin: 5.379
    busy_per_kelvin: 27.97
    limit: 278

office:
  power:
    schedule: &staff
      weekday: [0, 0, 0, 0, 0, .05, .3, .65, 1, 1, 1, 1, .9, 1, 1, 1, .85, .5, .25, .15, .1, .05, 0, 0]
      weekend: 0.25
      spread: 0.02
    base: 19.32
    busy: 103.9
    limit: 123
  heat:
    schedule:  # warming up before the day starts
      weekday: [0, 0, 0, 0, 0, .15, 1, .45, .2, .1, .08, .06, .06, .05, .05, .05, .05, .05, .03, 0, 0, 0, 0, 0]
      weekend: 0.3
      spread: 0.02
    busy: 16.24
    balance: 5.977
    solar_gain: 6.676
    per_kelvin: 7.209
    busy_per_kelvin: 109.4
    limit: 182
  cooling:
    schedule: *staff
    weather: cooling
    balance: 13.14
    solar_gain: 3.395
    per_kelvin: 3.221
    busy_per_kelvin: 7.405
    limit: 170

dwelling:  # each of the ten
  power:  # more on cold, dark days
    schedule:
      weekday: [.14, .05, .01, 0, 0, .08, .3, .5, .45, .34, .32, .32,
                .32, .3, .3, .36, .52, .76, .94, 1, .98, .86, .6, .34]
      weekend: 1.05
      spread: 0.03
    base: 0.3559
    busy: 0.7633
    balance: 22
    solar_gain: 3.594
    per_kelvin: 0.001079
    busy_per_kelvin: 0.03373
    limit: 1.86
  heat:
    schedule:
      weekday: [.05, .02, 0, 0, .02, .15, .65, 1, .8, .5, .35, .28,
                .25, .22, .2, .22, .32, .48, .6, .6, .5, .4, .25, .12]
      spread: 0.03
    base: 0.1376
    busy: 1.265
    balance: 11.92
    solar_gain: 2.871
    per_kelvin: 0.5096
    busy_per_kelvin: 0.01672
    limit: 8.6
