"""Price guards: points that carry each curve on to the floor and the cap."""
