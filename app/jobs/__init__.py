"""Jobs: durable work, cut into units of one solve each."""
