"""The sidecars of a BIDS recording: where they lie, and what they say."""
