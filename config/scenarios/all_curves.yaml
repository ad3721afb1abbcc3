# The boilers follow their curve too, linearised in the same way as the other techs.
techs.boiler.part_load_method: null
