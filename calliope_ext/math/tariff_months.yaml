# The charges of a tariff that depend on a whole month: peaks, ratchets, tiers, net metering and minimums.
# Each is a line of a bill, which prices one quantity of one month. Only a price that falls, and a
# credit that would be worth more in a later month, need a binary.

loading:
  when: tariff_by_month
  needs: [tariff]
  adds: {cost: cost_tariff_months}
  any_tech: true
  holds_ex_post: true

dimensions:
  tariff_lines:
    dtype: string
    ordered: false
    iterator: tariff_line
    description: The lines of a meter's bills.
  tariff_limits:
    dtype: string
    ordered: false
    iterator: tariff_limit
    description: The limits between a line's tiers.
  tariff_peaks:
    dtype: string
    ordered: false
    iterator: tariff_peak
    description: The billed peaks on which the limits of tiers depend.
  tariff_ratchets:
    dtype: string
    ordered: false
    iterator: tariff_ratchet
    description: The pairs of a billed peak and a measured peak that it looks back on.
  tariff_credits:
    dtype: string
    ordered: false
    iterator: tariff_credit
    description: Under net metering, the ways by which a surplus passes to the next month.
  tariff_minimums:
    dtype: string
    ordered: false
    iterator: tariff_minimum
    description: The months and years that have a minimum charge.

parameters:
  tariff_counts:
    default: 0
    resample_method: first
    description: How many times a timestep counts in a line, by its weight and the dates that it stands for.
    unit: unitless
  tariff_of_import:
    default: 0
    description: The factor on import in a line's energy.
    unit: unitless
  tariff_of_export:
    default: 0
    description: The factor on export in a line's energy.
    unit: unitless
  tariff_so_far:
    default: 0
    description: In operate mode, a line's energy or peak in the windows before this one.
    unit: energy or power
  tariff_paid:
    default: 0
    description: In operate mode, what those windows were charged for all lines.
    unit: cost
  tariff_price:
    default: 0
    description: The price of all of a line's quantity, to which its tiers add.
    unit: cost per energy or power
  tariff_up_to:
    default: 0
    description: The quantity at which a tier ends.
    unit: energy or power
  tariff_up_to_per_peak:
    default: 0
    description: The same for each unit of the month's billed peak.
    unit: hours
  tariff_rise:
    default: 0
    description: By how much the price is higher above a limit.
    unit: cost per energy or power
  tariff_fall:
    default: 0
    description: By how much the price is higher below a limit.
    unit: cost per energy or power
  tariff_beyond_most:
    default: 0
    description: The most by which a quantity can exceed a limit at which the price falls.
    unit: energy or power
  tariff_limit_most:
    default: 0
    description: The most that such a limit can be.
    unit: energy or power
  tariff_ratchet_factor:
    default: 0
    description: 1 on a ratchet's billed peak, and minus its share on the measured peak.
    unit: unitless
  tariff_credit_factor:
    default: 0
    description: 1 on the line that a credit leaves, and −1 on the line that it is set against.
    unit: unitless
  tariff_credit_most:
    default: .inf
    description: The most that a credit can be, if it could be worth more later.
    unit: energy
  tariff_billed_most:
    default: 0
    description: The most that the line which such a credit leaves can be billed for.
    unit: energy
  tariff_waiting_price:
    default: 0
    description: More than could be gained by being billed for a unit of energy to keep it as credit.
    unit: cost per energy
  tariff_minimum_charge:
    default: 0
    description: The least that the lines of a month or year cost, after its standing charge.
    unit: cost

lookups:
  tariff_by_month:
    dtype: bool
    default: false
    description: Whether a tech's tariff has any lines.
  tariff_kind:
    dtype: string
    one_of: [energy, net, peak, top_up]
    description: What a line's quantity is.
  tariff_peak_of:
    dtype: bool
    default: false
    description: The line that is such a peak.
  tariff_in_minimum:
    dtype: bool
    default: false
    description: The lines that count towards a minimum. The last is its own top-up.

variables:
  tariff_billed:
    description: A line's peak, its net energy, or the money that is missing to a minimum.
    unit: energy, power or cost
    default: 0
    foreach: [tariff_meters, tariff_lines]
    where: tariff_kind AND NOT tariff_kind==energy
    bounds: {min: 0, max: .inf}
  tariff_above:
    description: The part of a quantity above a limit at which the price rises.
    unit: energy or power
    default: 0
    foreach: [tariff_meters, tariff_lines, tariff_limits]
    where: tariff_rise
    bounds: {min: 0, max: .inf}
  tariff_below:
    description: The part of a quantity below a limit at which the price falls.
    unit: energy or power
    default: 0
    foreach: [tariff_meters, tariff_lines, tariff_limits]
    where: tariff_fall
    bounds: {min: 0, max: .inf}
  tariff_tier_full:
    description: Whether the quantity reaches that limit.
    unit: integer
    default: 0
    foreach: [tariff_meters, tariff_lines, tariff_limits]
    where: tariff_fall
    domain: integer
    bounds: {min: 0, max: 1}
  tariff_carried:
    description: The surplus energy that a credit carries to the next month.
    unit: energy
    default: 0
    foreach: [tariff_meters, tariff_credits]
    where: tariff_credit_factor
    bounds: {min: 0, max: .inf}
  tariff_in_credit:
    description: Whether the month has a surplus.
    unit: integer
    default: 0
    foreach: [tariff_meters, tariff_credits]
    where: tariff_credit_most
    domain: integer
    bounds: {min: 0, max: 1}
  tariff_billed_in_credit:
    description: What such a month is billed for, at a surcharge. It is 0 in a best schedule.
    unit: energy
    default: 0
    foreach: [tariff_meters, tariff_credits]
    where: tariff_credit_most
    bounds: {min: 0, max: .inf}

global_expressions:
  tariff_energy:
    description: The energy that passes the meter in a line's hours.
    unit: energy
    default: 0
    order: -8
    foreach: [tariff_meters, tariff_lines]
    where: tariff_kind==energy OR tariff_kind==net
    equations:
      - expression: tariff_so_far + sum(tariff_counts * $flow, over=timesteps)
    sub_expressions:
      flow:
        - expression: (tariff_of_import * tariff_import + tariff_of_export * tariff_export)
  tariff_quantity:
    description: What a line charges for.
    unit: energy, power or cost
    default: 0
    order: -7
    foreach: [tariff_meters, tariff_lines]
    where: tariff_kind
    equations:
      - where: tariff_kind==energy
        expression: tariff_energy
      - where: NOT tariff_kind==energy
        expression: tariff_billed
  tariff_limiting_peak:
    description: A billed peak on which the limits of tiers depend.
    unit: power
    default: 0
    order: -7
    foreach: [tariff_meters, tariff_peaks]
    where: tariff_peak_of
    equations:
      - expression: sum(where(tariff_billed, tariff_peak_of), over=tariff_lines)
  tariff_charge:
    description: What a line costs.
    unit: cost
    default: 0
    order: -6
    foreach: [tariff_meters, tariff_lines]
    where: tariff_kind
    equations:
      - expression: >-
          tariff_price * tariff_quantity
          + sum(tariff_rise * tariff_above + tariff_fall * tariff_below, over=tariff_limits)
  cost_tariff_months:
    description: What all lines of a tech's bills cost.
    unit: cost
    default: 0
    order: -1
    foreach: [nodes, techs, costs]
    where: tariff_cost_share AND tariff_by_month
    equations:
      - expression: tariff_cost_share * sum(where($charges, tariff_meter), over=tariff_meters)
    sub_expressions:
      charges:
        - expression: >-
            (sum(tariff_charge, over=tariff_lines) - tariff_paid
            + sum(tariff_waiting_price * tariff_billed_in_credit, over=tariff_credits))

constraints:
  tariff_peak:
    description: A peak is at least the power of each timestep that counts in it.
    foreach: [tariff_meters, tariff_lines, timesteps]
    where: tariff_kind==peak AND tariff_counts
    equations:
      - expression: tariff_import <= timestep_resolution * tariff_billed
  tariff_peak_so_far:
    description: In operate mode, it is at least that of the month's earlier windows.
    foreach: [tariff_meters, tariff_lines]
    where: tariff_kind==peak AND tariff_so_far>0
    equations:
      - expression: tariff_billed >= tariff_so_far
  tariff_ratchet:
    description: A billed peak is at least a share of each peak that it looks back on.
    foreach: [tariff_meters, tariff_ratchets]
    where: tariff_ratchet_factor
    equations:
      - expression: sum(tariff_ratchet_factor * tariff_billed, over=tariff_lines) >= 0
  tariff_above_limit:
    description: All that exceeds the limit pays the rise.
    foreach: [tariff_meters, tariff_lines, tariff_limits]
    where: tariff_above
    equations:
      - expression: tariff_above >= tariff_quantity - tariff_up_to
  tariff_below_all:
    description: Unless the limit is reached, the whole quantity pays the higher price.
    foreach: [tariff_meters, tariff_lines, tariff_limits]
    where: tariff_below
    equations:
      - expression: tariff_below >= tariff_quantity - tariff_beyond_most * tariff_tier_full
  tariff_below_limit:
    description: If it is reached, the whole tier does.
    foreach: [tariff_meters, tariff_lines, tariff_limits]
    where: tariff_below
    equations:
      - where: tariff_up_to
        expression: tariff_below >= tariff_up_to * tariff_tier_full
      - where: NOT tariff_up_to
        expression: >-
          tariff_below >= sum(tariff_up_to_per_peak * tariff_limiting_peak, over=tariff_peaks)
          - tariff_limit_most * (1 - tariff_tier_full)
  tariff_net_energy:
    description: Net metering bills import less export and credits. A surplus is carried on, or lapses.
    foreach: [tariff_meters, tariff_lines]
    where: tariff_kind==net
    equations:
      - expression: >-
          tariff_billed
          >= tariff_energy + sum(tariff_credit_factor * tariff_carried, over=tariff_credits)
  tariff_carried_if_in_credit:
    description: Only a surplus is carried on.
    foreach: [tariff_meters, tariff_credits]
    where: tariff_in_credit
    equations:
      - expression: tariff_carried <= tariff_credit_most * tariff_in_credit
  tariff_billed_unless_in_credit:
    description: A month with a surplus is billed for no energy.
    foreach: [tariff_meters, tariff_lines, tariff_credits]
    where: tariff_in_credit AND tariff_credit_factor>0
    equations:
      - expression: tariff_billed <= tariff_billed_most * (1 - tariff_in_credit) + tariff_billed_in_credit
  tariff_minimum:
    description: A month's or a year's lines, with their top-up, cost at least its minimum.
    foreach: [tariff_meters, tariff_minimums]
    where: tariff_minimum_charge
    equations:
      - expression: sum(where(tariff_charge, tariff_in_minimum), over=tariff_lines) >= tariff_minimum_charge
